package whofs.fuse;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Stat;

/**
 * Which real inode each of the kernel's nodes stands for. libfuse knows a node only by its path,
 * and a path can come to name another file, or none, while the kernel still uses the node.
 */
final class Nodes {
  static final long ROOT_ID = 1;

  /** In order of use, the least recent first. */
  private final Map<Long, Node> byId = new LinkedHashMap<>(64, 0.75f, true);

  /** A name that the kernel could be asked to forget. */
  record Entry(long directoryId, String name) {}

  Nodes(Stat root) {
    byId.put(ROOT_ID, new Node(ROOT_ID, root));
  }

  synchronized int count() {
    return byId.size();
  }

  synchronized Node get(long id) throws ErrnoException {
    Node node = byId.get(id);
    if (node == null) {
      throw new ErrnoException(Errno.ESTALE);
    }
    return node;
  }

  synchronized @Nullable Node child(Node directory, String name) {
    return directory.children == null ? null : directory.children.get(name);
  }

  /** Records that the kernel is about to be told of a node. */
  synchronized Node introduce(long id, Node directory, String name, Stat stat) {
    Node node = byId.get(id);
    if (node == null) {
      node = new Node(id, stat);
      byId.put(id, node);
      name(node, directory, name);
    }
    node.lookups++;
    return node;
  }

  void forget(long id, long lookups) {
    Fd remains;
    synchronized (this) {
      Node node = byId.get(id);
      if (node == null || id == ROOT_ID) {
        return;
      }
      node.lookups -= lookups;
      if (node.lookups > 0) {
        return;
      }
      byId.remove(id);
      unname(node);
      remains = node.remains;
      node.descriptors = List.of();
    }
    // Outside the lock: the last close frees a deleted file's blocks, which can take a while.
    if (remains != null) {
      remains.close();
    }
  }

  /** Records that a node has lost its name. Takes over {@code remains}. */
  synchronized void remove(Node node, @Nullable Fd remains) {
    unname(node);
    if (remains != null && node.lookups > 0 && node.remains == null) {
      node.remains = remains;
      attach(node, remains);
    } else if (remains != null) {
      remains.close();
    }
  }

  synchronized void move(Node node, Node directory, String name) {
    if (node.lookups > 0) {
      unname(node);
      name(node, directory, name);
    }
  }

  synchronized void attach(Node node, Fd descriptor) {
    if (node.descriptors.isEmpty()) {
      node.descriptors = new ArrayList<>(2);
    }
    node.descriptors.add(descriptor);
  }

  synchronized void detach(Node node, Fd descriptor) {
    if (node.descriptors.contains(descriptor)) {
      node.descriptors.remove(descriptor);
    }
  }

  synchronized boolean isOpen(Node node) {
    return !node.descriptors.isEmpty();
  }

  /** A copy, since the descriptor's own handle may be released at any moment. */
  synchronized @Nullable Fd copyDescriptor(Node node) throws ErrnoException {
    return node.descriptors.isEmpty() ? null : node.descriptors.get(0).duplicate();
  }

  /** Picks from the least recently used nodes, and sends all that it looked at to the back. */
  synchronized List<Entry> idleEntries(int toExamine) {
    List<Entry> idle = new ArrayList<>();
    for (Node node : byId.values().stream().limit(toExamine).toList()) {
      byId.put(node.id, node);
      if (node.parent != null && node.canBeDropped()) {
        idle.add(new Entry(node.parent.id, node.name));
      }
    }
    return idle;
  }

  private static void name(Node node, Node directory, String name) {
    if (directory.children == null) {
      directory.children = new HashMap<>(4);
    }
    directory.children.put(name, node);
    node.parent = directory;
    node.name = name;
  }

  private static void unname(Node node) {
    if (node.parent != null && node.parent.children != null) {
      node.parent.children.remove(node.name, node);
    }
    node.parent = null;
  }
}
