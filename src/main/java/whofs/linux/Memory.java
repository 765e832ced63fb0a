package whofs.linux;

import com.kenai.jffi.LastError;
import com.kenai.jffi.MemoryIO;
import whofs.text.Names;

/** Native memory by raw address, with no bounds checks. */
public final class Memory {
  private static final MemoryIO IO = MemoryIO.getInstance();
  private static final int PROT_READ_WRITE = 0x3;
  private static final int MAP_SHARED = 0x1;
  private static final int MAP_PRIVATE_ANONYMOUS = 0x22;
  private static final long MAP_FAILED = -1;

  private Memory() {}

  /** Allocates zeroed memory with calloc(3). */
  public static long allocate(long size) {
    long address = NativeFunction.call(NativeFunction.inLibc("calloc"), size, 1, 0, 0);
    if (address == 0) {
      throw new OutOfMemoryError("no native memory for " + size + " bytes");
    }
    return address;
  }

  /**
   * Allocates zeroed pages with mmap(2). They cost nothing until they are touched, and go back to
   * the system when they are freed. calloc(3) guarantees neither, because glibc raises its mmap
   * threshold once a block of that size has been freed.
   */
  public static long allocatePages(long size) {
    long address = map(size, MAP_PRIVATE_ANONYMOUS, -1);
    if (address == MAP_FAILED) {
      throw new OutOfMemoryError("no native memory for " + size + " bytes");
    }
    return address;
  }

  public static void freePages(long address, long size) {
    NativeFunction.call(NativeFunction.inLibc("munmap"), address, size, 0, 0);
  }

  /** Maps the start of a file, shared and writable. The mapping lasts as long as the process. */
  public static long mapShared(Fd file, long size) throws ErrnoException {
    long address = map(size, MAP_SHARED, file.number());
    if (address == MAP_FAILED) {
      throw new ErrnoException(LastError.getInstance().get());
    }
    return address;
  }

  private static long map(long size, int flags, int fd) {
    return NativeFunction.call(
        NativeFunction.inLibc("mmap"), 0, size, PROT_READ_WRITE, flags, fd, 0);
  }

  /** Has the C library return its free memory to the kernel, with malloc_trim(3). */
  public static void trim() {
    Tasks.libc("malloc_trim", 0, 0, 0);
  }

  public static void free(long address) {
    NativeFunction.call(NativeFunction.inLibc("free"), address, 0, 0, 0);
  }

  static void clear(long address, long size) {
    IO.setMemory(address, size, (byte) 0);
  }

  public static void move(long from, long to, long size) {
    IO.memmove(to, from, size);
  }

  public static int getByte(long address) {
    return IO.getByte(address) & 0xFF;
  }

  public static int getShort(long address) {
    return IO.getShort(address) & 0xFFFF;
  }

  public static int getInt(long address) {
    return IO.getInt(address);
  }

  static long getUnsignedInt(long address) {
    return Integer.toUnsignedLong(IO.getInt(address));
  }

  public static long getLong(long address) {
    return IO.getLong(address);
  }

  public static byte[] getBytes(long address, int length) {
    byte[] bytes = new byte[length];
    IO.getByteArray(address, bytes, 0, length);
    return bytes;
  }

  /** Reads up to the terminating zero. */
  public static String getString(long address) {
    return Names.decode(IO.getZeroTerminatedByteArray(address));
  }

  public static void putShort(long address, int value) {
    IO.putShort(address, (short) value);
  }

  public static void putInt(long address, int value) {
    IO.putInt(address, value);
  }

  public static void putLong(long address, long value) {
    IO.putLong(address, value);
  }

  public static void putBytes(long address, byte[] bytes, int offset, int length) {
    IO.putByteArray(address, bytes, offset, length);
  }

  /** Writes the bytes and a terminating zero. */
  public static void putString(long address, byte[] bytes) {
    IO.putByteArray(address, bytes, 0, bytes.length);
    IO.putByte(address + bytes.length, (byte) 0);
  }

  static void getBytes(long address, byte[] into, int offset, int length) {
    IO.getByteArray(address, into, offset, length);
  }
}
