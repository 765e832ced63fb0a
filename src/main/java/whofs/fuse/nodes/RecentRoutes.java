package whofs.fuse.nodes;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Saves building a path for every request. {@link NodeTable} guards it. */
final class RecentRoutes {
  private static final int SLOTS = 64;

  private final @Nullable Known[] slots = new Known[SLOTS];

  private record Known(Name name, Route route) {}

  @SuppressWarnings("ReferenceEquality") // A name is itself, wherever it moves.
  Route to(Node node, @Nullable Name name) {
    if (name == null || name.removed) {
      return new Route(node, "");
    }
    int slot = Long.hashCode(node.id()) & (SLOTS - 1);
    Known known = slots[slot];
    if (known == null || known.name() != name) {
      known = new Known(name, Route.to(name));
      slots[slot] = known;
    }
    return known.route();
  }

  /** Call it when a name moves, or a directory gains or loses its name. */
  void clear() {
    Arrays.fill(slots, null);
  }
}
