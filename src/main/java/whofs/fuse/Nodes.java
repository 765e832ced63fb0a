package whofs.fuse;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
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

  static final long PIN_NANOS = TimeUnit.SECONDS.toNanos(1);

  private static final int MAX_PINS = 256;
  private static final int MAX_PINS_FOR_SPEED = 16;

  private final Deque<Pin> pins = new ArrayDeque<>();

  private record Pin(Node node, long since) {}

  /** In order of use, the least recent first. */
  private final Map<Long, Node> byId = new LinkedHashMap<>(64, 0.75f, true);

  /** A node that the kernel could be asked to forget, and whether dropping its name is harmless. */
  record Entry(long id, long directoryId, String name, boolean canBeDropped) {}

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
      node.pinned = false;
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
    if (remains != null) {
      keep(node, remains);
      node.pinned = false;
    }
  }

  /**
   * Holds on to an inode for a moment, and takes over the descriptor. The kernel repeats a request
   * that met a replaced file only once, so the repetition must not be able to lose the same race.
   */
  synchronized void pin(Node node, Fd descriptor) {
    if (keep(node, descriptor)) {
      node.pinned = true;
      pins.add(new Pin(node, System.nanoTime()));
      releaseOldPins();
    }
  }

  /** Keeps a directory at hand for the next requests, if there is room. */
  synchronized void keepAtHand(Node directory, Fd descriptor) {
    if (pins.size() < MAX_PINS_FOR_SPEED) {
      pin(directory, descriptor.share());
    }
  }

  synchronized void releaseOldPins() {
    while (pins.size() > MAX_PINS
        || (!pins.isEmpty() && System.nanoTime() - pins.peek().since() > PIN_NANOS)) {
      Node node = pins.remove().node();
      if (node.pinned && node.remains != null) {
        detach(node, node.remains);
        node.remains.close();
        node.remains = null;
      }
    }
  }

  /** Notes that a node's name was found to lead elsewhere. */
  synchronized void unsettle(Node node) {
    if (node.parent != null) {
      node.parent.unsettledAt = System.nanoTime();
    }
  }

  private boolean keep(Node node, Fd descriptor) {
    if (node.lookups <= 0 || node.remains != null) {
      descriptor.close();
      return false;
    }
    node.remains = descriptor;
    attach(node, descriptor);
    return true;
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

  /** Shared, since the descriptor's own handle may be released at any moment. */
  synchronized @Nullable Fd shareDescriptor(Node node) {
    return node.descriptors.isEmpty() ? null : node.descriptors.get(0).share();
  }

  /** Picks from the least recently used nodes, and sends all that it looked at to the back. */
  synchronized List<Entry> idleEntries(int toExamine) {
    List<Entry> idle = new ArrayList<>();
    for (Node node : byId.values().stream().limit(toExamine).toList()) {
      byId.put(node.id, node);
      if (node.parent != null) {
        idle.add(new Entry(node.id, node.parent.id, node.name, node.canBeDropped()));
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
