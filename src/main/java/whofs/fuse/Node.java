package whofs.fuse;

import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import whofs.linux.Fd;
import whofs.linux.Stat;

/** The real inode behind one of the kernel's node ids. {@link Nodes} guards the mutable fields. */
final class Node {
  final long id;
  private final long device;
  private final long inode;
  private final int type;

  /** How many times the kernel has been told of this node and has not yet forgotten. */
  long lookups;

  /** Null for the root, and once the name is gone. */
  @Nullable Node parent;

  String name = "";
  @Nullable Map<String, Node> children;

  /** The descriptors that are open on the inode: its handles', and {@link #remains}. */
  List<Fd> descriptors = List.of();

  /** Keeps a deleted inode within reach for as long as the kernel remembers it. */
  @Nullable Fd remains;

  /** Whether {@link #remains} is only a pin, which is let go after a moment. */
  boolean pinned;

  /** For a directory, when a name in it was last found changed behind the mount's back. */
  volatile long unsettledAt = System.nanoTime() - Nodes.PIN_NANOS;

  Node(long id, Stat stat) {
    this.id = id;
    this.device = stat.device();
    this.inode = stat.inode();
    this.type = stat.type();
  }

  boolean is(Stat stat) {
    return stat.inode() == inode && stat.device() == device && stat.type() == type;
  }

  boolean isDirectory() {
    return type == Stat.S_IFDIR;
  }

  boolean isUnsettled() {
    return System.nanoTime() - unsettledAt < Nodes.PIN_NANOS;
  }

  /** Dropping a directory, socket or FIFO from the kernel's cache would cut off who is using it. */
  boolean canBeDropped() {
    return (type == Stat.S_IFREG || type == Stat.S_IFLNK) && descriptors.isEmpty();
  }
}
