package whofs.linux;

import java.io.ByteArrayOutputStream;
import java.io.InputStream;
import java.time.Duration;
import whofs.text.Names;

/**
 * Reads, writes and polls descriptors. The methods that take a native address copy no data into or
 * out of the Java heap.
 */
public final class Io {
  public static final int SEEK_SET = 0;
  public static final int SEEK_CUR = 1;

  // struct pollfd
  public static final int POLLIN = 1;
  public static final int POLLPRI = 2;
  public static final int POLLOUT = 4;
  private static final int POLLFD_EVENTS = 4;
  private static final int POLLFD_REVENTS = 6;
  private static final int POLLFD_SIZE = 8;

  private Io() {}

  /**
   * One read(2). Returns the length, or the errno negated: an empty queue (EAGAIN) is too common
   * for an exception.
   */
  public static long tryRead(Fd fd, long address, long size) {
    return Syscall.READ.attempt(fd.number(), address, size, 0, 0);
  }

  /** Reads and discards one byte. Returns the count, or the errno negated. */
  public static long tryReadByte(Fd fd) {
    return tryRead(fd, Scratch.data(), 1);
  }

  public static long write(Fd fd, long address, long size) throws ErrnoException {
    return Syscall.WRITE.call(fd.number(), address, size);
  }

  /** One writev(2) of the bytes at an address, and then of one byte at a null pointer. */
  public static long writeWithUnreadableByte(Fd fd, long address, long size) throws ErrnoException {
    // Two of struct iovec
    long vectors = Scratch.zeroedStruct();
    Memory.putLong(vectors, address);
    Memory.putLong(vectors + Long.BYTES, size);
    Memory.putLong(vectors + 3 * Long.BYTES, 1);
    return Syscall.WRITEV.call(fd.number(), vectors, 2);
  }

  /** One write(2), which may be short. Returns the number of bytes written. */
  public static int write(Fd fd, byte[] bytes, int offset, int length) throws ErrnoException {
    int size = Math.min(length, Scratch.DATA_SIZE);
    Memory.putBytes(Scratch.data(), bytes, offset, size);
    return (int) write(fd, Scratch.data(), size);
  }

  public static void writeText(Fd fd, String text) throws ErrnoException {
    byte[] bytes = Names.encode(text);
    int done = 0;
    while (done < bytes.length) {
      done += write(fd, bytes, done, bytes.length - done);
    }
  }

  public static long readAt(Fd fd, long address, long size, long offset) throws ErrnoException {
    return Syscall.PREAD64.call(fd.number(), address, size, offset);
  }

  public static long writeAt(Fd fd, long address, long size, long offset) throws ErrnoException {
    return Syscall.PWRITE64.call(fd.number(), address, size, offset);
  }

  /**
   * Reads the first bytes of a file with one pread(2). {@code limit} must fit {@link Scratch}, so
   * it is a few thousand at most.
   */
  public static String readStart(Fd fd, int limit) throws ErrnoException {
    long data = Scratch.data();
    return Names.decode(Memory.getBytes(data, (int) readAt(fd, data, limit, 0)));
  }

  /** Returns 0 at the end of the file. */
  public static int read(Fd fd, byte[] into, int offset, int length) throws ErrnoException {
    int size =
        (int) Syscall.READ.call(fd.number(), Scratch.data(), Math.min(length, Scratch.DATA_SIZE));
    Memory.getBytes(Scratch.data(), into, offset, size);
    return size;
  }

  /** Reads to the end of the file, or to {@code limit} bytes. */
  public static byte[] readAll(Fd fd, int limit) throws ErrnoException {
    byte[] first = readChunk(fd, limit);
    if (first.length < Scratch.DATA_SIZE) {
      return first;
    }
    ByteArrayOutputStream all = new ByteArrayOutputStream();
    for (byte[] part = first; part.length > 0; part = readChunk(fd, limit - all.size())) {
      all.writeBytes(part);
    }
    return all.toByteArray();
  }

  private static byte[] readChunk(Fd fd, int limit) throws ErrnoException {
    long data = Scratch.data();
    long wanted = Math.min(limit, Scratch.DATA_SIZE);
    long filled = 0;
    while (filled < wanted) {
      long size = Syscall.READ.call(fd.number(), data + filled, wanted - filled);
      if (size == 0) {
        break;
      }
      filled += size;
    }
    return Memory.getBytes(data, (int) filled);
  }

  public static String readFile(String path) throws ErrnoException {
    return readFile(path, Integer.MAX_VALUE);
  }

  public static String readFile(String path, int limit) throws ErrnoException {
    try (Fd file = Fd.CWD.open(path, Flags.O_RDONLY)) {
      return Names.decode(readAll(file, limit));
    }
  }

  /**
   * Wraps a descriptor in a stream, for a file whose name {@code java.nio.file.Path} cannot
   * represent.
   */
  public static InputStream stream(Fd fd) {
    return new InputStream() {
      @Override
      public int read() throws ErrnoException {
        byte[] one = new byte[1];
        return read(one, 0, 1) < 0 ? -1 : one[0] & 0xFF;
      }

      @Override
      public int read(byte[] into, int offset, int length) throws ErrnoException {
        int size = Io.read(fd, into, offset, length);
        return size == 0 && length > 0 ? -1 : size;
      }

      @Override
      public void close() {
        fd.close();
      }
    };
  }

  public static long seek(Fd fd, long offset, int whence) throws ErrnoException {
    return Syscall.LSEEK.call(fd.number(), offset, whence);
  }

  public static void truncate(Fd fd, long length) throws ErrnoException {
    Syscall.FTRUNCATE.call(fd.number(), length);
  }

  public static void allocate(Fd fd, int mode, long offset, long length) throws ErrnoException {
    Syscall.FALLOCATE.call(fd.number(), mode, offset, length);
  }

  public static void sync(Fd fd, boolean dataOnly) throws ErrnoException {
    (dataOnly ? Syscall.FDATASYNC : Syscall.FSYNC).call(fd.number(), 0);
  }

  /**
   * Whether the other end has been closed. poll(2) reports POLLHUP and POLLERR even when no event
   * is requested.
   */
  public static boolean isHungUp(Fd fd) {
    return await(Duration.ZERO, 0, fd) != 0;
  }

  /**
   * Waits for {@code events}, an error or a hang-up on any of the descriptors. Bit i of the result
   * is set if descriptor i is ready; 0 means that the time ran out or a signal came.
   */
  public static int await(Duration timeout, int events, Fd... fds) {
    long timespec = Scratch.struct();
    Memory.putLong(timespec, timeout.toSeconds());
    Memory.putLong(timespec + Long.BYTES, timeout.toNanosPart());
    long list = timespec + 2 * Long.BYTES;
    for (int i = 0; i < fds.length; i++) {
      Memory.putLong(list + (long) i * POLLFD_SIZE, fds[i].number());
      Memory.putShort(list + (long) i * POLLFD_SIZE + POLLFD_EVENTS, events);
    }
    if (Syscall.PPOLL.attempt(list, fds.length, timespec, 0, 0) <= 0) {
      return 0;
    }
    int ready = 0;
    for (int i = 0; i < fds.length; i++) {
      ready |= Memory.getShort(list + (long) i * POLLFD_SIZE + POLLFD_REVENTS) == 0 ? 0 : 1 << i;
    }
    return ready;
  }

  /** An ioctl that takes a pointer. */
  public static long control(Fd fd, int command, long argument) throws ErrnoException {
    return Syscall.IOCTL.call(fd.number(), Integer.toUnsignedLong(command), argument);
  }

  /** An ioctl that stores a small struct. Returns the struct's first {@code size} bytes. */
  public static byte[] query(Fd fd, int command, int size) throws ErrnoException {
    long struct = Scratch.zeroedStruct();
    control(fd, command, struct);
    return Memory.getBytes(struct, size);
  }
}
