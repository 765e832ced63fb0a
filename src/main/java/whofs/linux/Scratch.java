package whofs.linux;

import com.kenai.jffi.MemoryIO;
import java.nio.ByteBuffer;
import whofs.text.Names;

/**
 * Per-thread native memory for the arguments and results of one system call. The thread's next call
 * overwrites the contents.
 */
public final class Scratch {
  private static final int PATH_MAX = 4096;
  static final int DATA_SIZE = 32 * 1024;

  private static final int STRUCT_SIZE = 256;
  private static final ThreadLocal<Scratch> OF_THREAD = ThreadLocal.withInitial(Scratch::new);

  // A direct buffer, so that the memory is freed when its thread is gone.
  private final ByteBuffer owner =
      ByteBuffer.allocateDirect(2 * PATH_MAX + STRUCT_SIZE + DATA_SIZE);
  private final long base = MemoryIO.getInstance().getDirectBufferAddress(owner);

  private Scratch() {}

  static long path(String path) throws ErrnoException {
    return copy(path, own().base);
  }

  static long secondPath(String path) throws ErrnoException {
    return copy(path, own().base + PATH_MAX);
  }

  /**
   * Returns the address of room for a struct of up to 256 bytes, which holds whatever the last call
   * left there.
   */
  public static long struct() {
    return own().base + 2 * PATH_MAX;
  }

  public static long zeroedStruct() {
    long struct = struct();
    Memory.clear(struct, STRUCT_SIZE);
    return struct;
  }

  /** Returns the address of a buffer of {@link #DATA_SIZE} bytes. */
  public static long data() {
    return struct() + STRUCT_SIZE;
  }

  private static Scratch own() {
    if (!(Thread.currentThread() instanceof Threads.ScratchThread thread)) {
      return OF_THREAD.get();
    }
    if (thread.scratch == null) {
      thread.scratch = new Scratch();
    }
    return thread.scratch;
  }

  private static long copy(String path, long address) throws ErrnoException {
    if (path.isEmpty()) {
      Memory.putShort(address, 0);
      return address;
    }
    byte[] bytes = Names.encode(path);
    if (bytes.length >= PATH_MAX) {
      throw new ErrnoException(Errno.ENAMETOOLONG);
    }
    Memory.putString(address, bytes);
    return address;
  }
}
