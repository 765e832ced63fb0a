package whofs.fuse.nodes;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The way from a node up to the first one that has no current name, which is usually the root.
 *
 * @param start that node
 * @param path from there, with a slash before each name; empty for the node itself
 */
record RelativePath(Node start, String path) {
  /** The table must be locked. */
  private static RelativePath to(Name last) {
    List<Name> names = new ArrayList<>();
    Node top = last.directory;
    for (Name each = last; each != null && !each.removed; each = top.name) {
      names.add(each);
      top = each.directory;
    }
    StringBuilder path = new StringBuilder();
    for (int i = names.size() - 1; i >= 0; i--) {
      path.append('/').append(names.get(i).text);
    }
    return new RelativePath(top, path.toString());
  }

  /**
   * Goes through removed names too, and so tells where the node was last. The table must be locked.
   */
  static String lastPath(@Nullable Name name) {
    Deque<String> names = new ArrayDeque<>();
    // Removed names are not kept free of cycles.
    Set<Name> seen = new HashSet<>();
    for (Name each = name; each != null && seen.add(each); each = each.directory.name) {
      names.addFirst("/" + each.text);
    }
    return String.join("", names);
  }

  /** Saves building a path for every request. {@link NodeTable} guards it. */
  static final class Cache {
    private static final int SLOTS = 64;

    private final @Nullable Entry[] slots = new Entry[SLOTS];

    private record Entry(Name name, RelativePath relative) {}

    @SuppressWarnings("ReferenceEquality") // A name is itself, wherever it moves.
    RelativePath to(Node node, @Nullable Name name) {
      if (name == null || name.removed) {
        return new RelativePath(node, "");
      }
      int slot = Long.hashCode(node.id()) & (SLOTS - 1);
      Entry known = slots[slot];
      if (known == null || known.name() != name) {
        known = new Entry(name, RelativePath.to(name));
        slots[slot] = known;
      }
      return known.relative();
    }

    /** Call it when a name moves, or a directory gains or loses its name. */
    void clear() {
      Arrays.fill(slots, null);
    }
  }
}
