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
 * A node's path from its nearest ancestor that has no current name, which is usually the root.
 *
 * @param start that ancestor, or the node itself if it has no current name
 * @param path the path from {@code start}, with a slash before each name; empty for the node itself
 */
record RelativePath(Node start, String path) {
  /** Builds the path of a name. Call it under the table's lock. */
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
   * Builds the path at which a node was last known, through removed names too. Call it under the
   * table's lock.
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

  /**
   * Caches recent paths, so that not every request builds one. {@link NodeTable}'s lock guards it.
   */
  static final class Cache {
    private static final int SLOTS = 64;

    private final @Nullable Entry[] slots = new Entry[SLOTS];

    private record Entry(Name name, RelativePath relative) {}

    @SuppressWarnings("ReferenceEquality") // A Name keeps its identity across renames.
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
