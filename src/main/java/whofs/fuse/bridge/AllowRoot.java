package whofs.fuse.bridge;

import whofs.fuse.nodes.Node;
import whofs.fuse.nodes.NodeTable;
import whofs.fuse.wire.Header;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Posix;

/**
 * The option {@code allow_root}. The kernel knows only {@code allow_other}, so the server keeps the
 * other users out.
 *
 * <p>A process that opens a file and then gives up root must still be able to use it. libfuse's own
 * check refuses it a truncation, a lock and even the close, so libfuse is not given the option.
 */
final class AllowRoot {
  private final NodeTable nodes;
  private final int owner = (int) Posix.uid();

  AllowRoot(NodeTable nodes) {
    this.nodes = nodes;
  }

  /** Fails unless the caller is root or the owner, or the request is about a file that is open. */
  void check(Header header) throws ErrnoException {
    if (header.uid() != 0 && header.uid() != owner && !isAboutOpenFile(header)) {
      throw new ErrnoException(Errno.EACCES);
    }
  }

  private boolean isAboutOpenFile(Header header) throws ErrnoException {
    return switch (header.opcode()) {
      case READ, WRITE, FSYNC, FLUSH, RELEASE, LSEEK, FALLOCATE, IOCTL -> true;
      case GETLK, SETLK, SETLKW, READDIR, FSYNCDIR, RELEASEDIR -> true;
      case FORGET, BATCH_FORGET, UNSUPPORTED -> true;
      // fstat and fchmod name no handle. No path leads another user here, as directories refuse.
      case GETATTR, STATX, SETATTR, STATFS, GETXATTR, LISTXATTR, SETXATTR, REMOVEXATTR -> {
        Node node = nodes.get(header.nodeId());
        yield !node.isDirectory() && node.openInode() != null;
      }
      default -> false;
    };
  }
}
