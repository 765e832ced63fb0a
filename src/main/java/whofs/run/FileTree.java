package whofs.run;

import java.util.Comparator;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Ownership;

/**
 * The files that have been touched, under their present names, and those that have been deleted. A
 * node is a file and not a name: it moves with a rename, and takes what is below it along.
 */
final class FileTree {
  /** Sorts a directory's contents directly after it, as "a", "a/b", "a.c". */
  static final Comparator<String> TREE_ORDER = FileTree::compare;

  /** A file. With no flag set, it is only a directory on the way to others. */
  static final class Node {
    /** The command has created it. */
    static final int NEW = 1;

    static final int DIRECTORY = 2;
    static final int WRITTEN = 4;
    static final int TIMES = 8;
    static final int ATTRIBUTES = 16;
    static final int MAYBE_REPLACING = 32;

    /**
     * It was closed after being open for writing, so it may have been written through a mapping.
     */
    static final int WAS_WRITABLE = 64;

    /** Its name had been deleted, so the events may be late ones of the deleted file. */
    static final int DOUBTFUL = 128;

    int flags;
    @Nullable NavigableMap<String, Node> children;

    /** Where it was at the start, if it has been renamed. */
    @Nullable String origin;

    /** Null as long as only callers that the filters leave out have touched it. */
    @Nullable Caller caller;

    @Nullable Ownership before;
    @Nullable Ownership after;

    boolean is(int flag) {
      return (flags & flag) != 0;
    }
  }

  /** A file that has lost its name. */
  record Removal(@Nullable Caller caller, boolean isDirectory) {}

  /**
   * A name in a directory. {@code origin} is the path that this name had before any directory above
   * it was renamed.
   */
  record Slot(Node parent, String name, String path, String origin) {
    @Nullable Node node() {
      return parent.children == null ? null : parent.children.get(name);
    }
  }

  final Node root = new Node();

  /**
   * The files from before the start that have been deleted or replaced, by the paths that they had
   * then.
   */
  final NavigableMap<String, Removal> deleted = new TreeMap<>(TREE_ORDER);

  /** The files that were created and then deleted. */
  final NavigableMap<String, Removal> temporary = new TreeMap<>(TREE_ORDER);

  private int nodes;

  int size() {
    return nodes + deleted.size() + temporary.size();
  }

  /** Returns the node at a path, if there is one. */
  @Nullable Node find(String path) {
    Node node = root;
    for (int start = 1; node != null && start < path.length(); ) {
      int end = endOfName(path, start);
      node = node.children == null ? null : node.children.get(path.substring(start, end));
      start = end + 1;
    }
    return node;
  }

  /**
   * Returns the slot of a path, after adding the directories above it. The root's slot has the
   * empty name.
   */
  Slot slotOf(String path) {
    Node parent = root;
    String movedOrigin = null;
    int movedEnd = 0;
    for (int start = 1; ; ) {
      int end = endOfName(path, start);
      String name = path.substring(start, end);
      Node node = parent.children == null ? null : parent.children.get(name);
      if (node == null || end == path.length()) {
        String reached = path.substring(0, end);
        Slot slot =
            new Slot(
                parent,
                name,
                reached,
                movedOrigin == null ? reached : movedOrigin + reached.substring(movedEnd));
        if (end == path.length()) {
          return slot;
        }
        node = fill(slot);
      }
      if (node.origin != null) {
        movedOrigin = node.origin;
        movedEnd = end;
      }
      parent = node;
      start = end + 1;
    }
  }

  /**
   * Returns the node in a slot. If there is none, the file is taken to be from before the start.
   */
  Node fill(Slot slot) {
    Node node = slot.name().isEmpty() ? root : slot.node();
    if (node == null) {
      node = new Node();
      node.flags =
          temporary.containsKey(slot.path()) || deleted.containsKey(slot.origin())
              ? Node.DOUBTFUL
              : 0;
      put(slot, node);
    }
    return node;
  }

  void put(Slot slot, Node node) {
    if (slot.parent().children == null) {
      slot.parent().children = new TreeMap<>();
    }
    nodes += slot.parent().children.put(slot.name(), node) == null ? 1 : 0;
  }

  /** Takes the file out of a slot, to be put elsewhere. */
  Node take(Slot slot) {
    Node node = fill(slot);
    Map<String, Node> siblings = slot.parent().children;
    nodes -= siblings != null && siblings.remove(slot.name()) != null ? 1 : 0;
    if (node.is(Node.DOUBTFUL)) {
      node.flags = (node.flags & ~Node.DOUBTFUL) | Node.NEW;
    }
    if (node.origin == null && !node.is(Node.NEW)) {
      node.origin = slot.origin();
    }
    return node;
  }

  /** Records that the file in a slot has lost its name. */
  void remove(Slot slot, Removal removal) {
    Node node = take(slot);
    if (node.origin != null) {
      deleted.put(node.origin, removal);
    } else {
      temporary.put(slot.path(), removal);
    }
  }

  private static int endOfName(String path, int start) {
    int slash = path.indexOf('/', start);
    return slash < 0 ? path.length() : slash;
  }

  private static int compare(String one, String other) {
    int length = Math.min(one.length(), other.length());
    for (int i = 0; i < length; i++) {
      char a = one.charAt(i);
      char b = other.charAt(i);
      if (a != b) {
        return a == '/' ? -1 : b == '/' ? 1 : a - b;
      }
    }
    return one.length() - other.length();
  }
}
