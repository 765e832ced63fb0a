package whofs.fuse.nodes;

import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;

/**
 * One directory entry of a node. It follows renames, and after its removal still says where the
 * entry was. {@link NodeTable}'s lock guards its fields.
 */
final class Name {
  final Node node;
  Node directory;
  String text;
  boolean removed;

  /** How many handles were opened by this name. */
  int opens;

  Name(Node node, Node directory, String text) {
    this.node = node;
    this.directory = directory;
    this.text = text;
  }

  NameChanges.EntryKey key() {
    return new NameChanges.EntryKey(directory, text);
  }

  /**
   * The names of a file that has had several hard links. A request does not say which name its
   * caller used, so this remembers the name that each thread last looked up. {@link NodeTable}'s
   * lock guards it.
   */
  static final class Aliases {
    private static final int MAX_THREADS = 1024;

    /** The names that are not removed, oldest first. */
    final Set<Name> current = new LinkedHashSet<>();

    private final Map<Integer, Name> lastByThread = new LinkedHashMap<>();
    private Name lastOpened;

    Aliases(Name first) {
      if (!first.removed) {
        current.add(first);
      }
      lastOpened = first;
    }

    void lookedUp(Name name, int tid) {
      lastByThread.remove(tid);
      lastByThread.put(tid, name);
      if (lastByThread.size() > MAX_THREADS) {
        lastByThread.remove(lastByThread.keySet().iterator().next());
      }
    }

    void opened(Name name) {
      lastOpened = name;
    }

    /**
     * Returns the name that a thread last looked up. A thread without a lookup is using a
     * descriptor, or a mapping that has outlived its descriptor, so it gets the name that was last
     * opened. If that name is removed and no longer open, it gets {@code otherwise}.
     */
    Name usedBy(int tid, Name otherwise) {
      return lastByThread.getOrDefault(
          tid, lastOpened.opens > 0 || !lastOpened.removed ? lastOpened : otherwise);
    }
  }
}
