package whofs.linux;

/**
 * A file's attributes as the kernel has cached them, from statx(2) with AT_STATX_DONT_SYNC. The
 * call sends no request to a FUSE or NFS server, so it neither shows in a log nor waits for a hung
 * mount.
 *
 * @param mountId as in mountinfo, or -1 before Linux 5.8
 */
public record CachedStat(Stat stat, int mountId) {
  private static final int STATX_MNT_ID = 0x1000;

  // struct statx
  private static final int STX_NLINK = 16;
  private static final int STX_UID = 20;
  private static final int STX_MODE = 28;
  private static final int STX_INO = 32;
  private static final int STX_SIZE = 40;
  static final int STX_BLOCKS = 48;
  static final int STX_DEV = 136;
  private static final int STX_MNT_ID = 144;

  /** Follows a final symlink, such as one in /proc. */
  public static CachedStat of(String path) throws ErrnoException {
    int flags = Flags.AT_STATX_DONT_SYNC | Flags.AT_NO_AUTOMOUNT;
    long struct = statx(Flags.AT_FDCWD, path, flags, Flags.STATX_BASIC_STATS | STATX_MNT_ID);
    return new CachedStat(statAt(struct), mountIdAt(struct));
  }

  /** The bytes of storage that a file takes. Follows a final symlink. */
  public static long allocatedBy(String path) throws ErrnoException {
    long struct = statx(Flags.AT_FDCWD, path, Flags.AT_STATX_DONT_SYNC, Flags.STATX_BASIC_STATS);
    return Memory.getLong(struct + STX_BLOCKS) * 512;
  }

  /** Calls statx(2), and returns the address of the result in this thread's {@link Scratch}. */
  static long statx(int dirfd, String path, int flags, int mask) throws ErrnoException {
    long struct = Scratch.struct();
    Syscall.STATX.call(dirfd, Scratch.path(path), flags, mask, struct);
    return struct;
  }

  static int mountIdAt(long struct) {
    return (Memory.getInt(struct) & STATX_MNT_ID) != 0 ? Memory.getInt(struct + STX_MNT_ID) : -1;
  }

  static Stat statAt(long struct) {
    return new Stat(
        deviceAt(struct + STX_DEV),
        Memory.getLong(struct + STX_INO),
        Memory.getShort(struct + STX_MODE),
        Memory.getUnsignedInt(struct + STX_NLINK),
        Memory.getUnsignedInt(struct + STX_UID),
        Memory.getLong(struct + STX_SIZE));
  }

  /** Reads a device number that is stored as a 32-bit major followed by a 32-bit minor. */
  static long deviceAt(long address) {
    return Stat.device(Memory.getInt(address), Memory.getInt(address + Integer.BYTES));
  }
}
