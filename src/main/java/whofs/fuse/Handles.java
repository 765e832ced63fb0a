package whofs.fuse;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Memory;

/** The open handles. The number that the kernel knows one by is its real descriptor's. */
final class Handles {
  // struct fuse_file_info
  private static final int FI_BITS = 20;
  private static final int FI_FH = 24;
  private static final int DIRECT_IO = 1;

  private final Map<Long, Handle> byNumber = new ConcurrentHashMap<>();
  private final Nodes nodes;

  Handles(Nodes nodes) {
    this.nodes = nodes;
  }

  static int openFlags(long fileInfo) {
    return Memory.getInt(fileInfo);
  }

  /** Tells libfuse, and so the kernel, what was opened. */
  static void fillIn(long fileInfo, long number, boolean directIo) {
    Memory.putLong(fileInfo + FI_FH, number);
    Memory.putInt(
        fileInfo + FI_BITS, Memory.getInt(fileInfo + FI_BITS) | (directIo ? DIRECT_IO : 0));
  }

  void add(Handle handle) {
    byNumber.put(numberOf(handle), handle);
    nodes.attach(handle.node(), handle.file().fd());
  }

  Handle in(long fileInfo) throws ErrnoException {
    return numbered(Memory.getLong(fileInfo + FI_FH));
  }

  Handle numbered(long number) throws ErrnoException {
    Handle handle = byNumber.get(number);
    if (handle == null) {
      throw new ErrnoException(Errno.EBADF);
    }
    return handle;
  }

  void close(Handle handle) {
    byNumber.remove(numberOf(handle));
    nodes.detach(handle.node(), handle.file().fd());
    handle.file().close();
  }

  private static long numberOf(Handle handle) {
    return handle.file().fd().number();
  }
}
