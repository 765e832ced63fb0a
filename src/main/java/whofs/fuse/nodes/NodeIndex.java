package whofs.fuse.nodes;

import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import whofs.backing.FileHandleIds;
import whofs.linux.Stat;

/** Finds nodes by id and by inode, and gives new ones their ids. {@link NodeTable} guards it. */
final class NodeIndex {
  /**
   * A temporary node id has zero in its low 32 bits. An id made from a file handle never has, so
   * the two cannot collide.
   */
  private static final long TEMPORARY_ID_STEP = 1L << Integer.SIZE;

  /** In order of use, the least recent first. */
  private final Map<Long, Node> byId = new LinkedHashMap<>(64, 0.75f, true);

  /**
   * The newest node of each inode, for finding hard links. Only files with temporary ids are
   * listed: hard links get the same id from their file handle anyway.
   */
  private final Map<Inode, Node> byInode = new HashMap<>();

  private volatile int size;

  /**
   * Starts at an arbitrary value, so that a file handle from an earlier mount is unlikely to name
   * another file.
   */
  private long lastTemporaryId = System.nanoTime() * TEMPORARY_ID_STEP;

  /**
   * Has its own equals and hashCode: the generated ones would link method handles, which delays the
   * first request.
   */
  private record Inode(long device, long number) {
    @Override
    public boolean equals(@Nullable Object other) {
      return other instanceof Inode inode && inode.device == device && inode.number == number;
    }

    @Override
    public int hashCode() {
      return Long.hashCode(31 * device + number);
    }
  }

  @Nullable Node get(long id) {
    return byId.get(id);
  }

  @Nullable Node withInode(Stat found) {
    return byInode.get(new Inode(found.device(), found.inode()));
  }

  /**
   * Returns the node with this id if that node is the file, and otherwise a new node. The new node
   * gets a temporary id if {@code id} is 0 or taken.
   */
  Node getOrCreate(Stat found, long id) {
    Node known = byId.get(id);
    if (known != null && known.is(found)) {
      return known;
    }
    long free = id;
    while (free == 0 || byId.containsKey(free)) {
      lastTemporaryId += TEMPORARY_ID_STEP;
      free = lastTemporaryId;
    }
    Node node = new Node(free, found);
    byId.put(free, node);
    size = byId.size();
    if (isIndexedByInode(node)) {
      byInode.put(new Inode(found.device(), found.inode()), node);
    }
    return node;
  }

  void remove(Node node) {
    byId.remove(node.id());
    size = byId.size();
    if (isIndexedByInode(node)) {
      byInode.remove(new Inode(node.device(), node.inode()), node);
    }
  }

  private static boolean isIndexedByInode(Node node) {
    return !node.isDirectory() && !FileHandleIds.isFromHandle(node.id());
  }

  /** The number of nodes. It may be read without the lock. */
  int size() {
    return size;
  }

  /** As {@link NodeTable#idleNodes}. */
  List<Long> idleNodes(int count) {
    List<Node> nodes = byId.values().stream().limit(count).toList();
    nodes.forEach(node -> byId.put(node.id(), node));
    return nodes.stream()
        .sorted(Comparator.comparingInt(Node::depth).reversed())
        .map(Node::id)
        .toList();
  }
}
