package whofs.fuse.nodes;

import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;

/**
 * One name of a node. It follows renames, and once removed it still tells where it was. {@link
 * NodeTable} guards its fields.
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
   * The names of a file that has had several. A request does not say which one its caller used, but
   * the caller has looked that name up before. {@link NodeTable} guards it.
   */
  static final class Aliases {
    private static final int MAX_THREADS = 1024;

    /** Those that are not removed, oldest first. */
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
     * A thread that has looked no name up works through a descriptor, or a mapping that has
     * outlasted one.
     */
    Name usedBy(int tid, Name otherwise) {
      return lastByThread.getOrDefault(
          tid, lastOpened.opens > 0 || !lastOpened.removed ? lastOpened : otherwise);
    }
  }
}
