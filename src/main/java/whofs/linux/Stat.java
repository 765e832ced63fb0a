package whofs.linux;

/** The fields of {@code struct stat} that whofs itself reads. */
public record Stat(long device, long inode, int mode, long links, long uid, long size) {
  public static final int S_IFMT = 0170000;
  public static final int S_IFIFO = 0010000;
  public static final int S_IFCHR = 0020000;
  public static final int S_IFDIR = 0040000;
  public static final int S_IFBLK = 0060000;
  public static final int S_IFREG = 0100000;
  public static final int S_IFLNK = 0120000;
  public static final int S_IFSOCK = 0140000;
  private static final int S_ISUID = 04000;
  private static final int S_ISGID = 02000;

  public static final int S_ISVTX = 01000;
  public static final int SET_ID = S_ISUID | S_ISGID;

  public static final int ST_INO = 8;
  public static final int ST_MODE = Architecture.pick(24, 16);

  private static final int ST_DEV = 0;
  private static final int ST_NLINK = Architecture.pick(16, 20);
  private static final int ST_UID = Architecture.pick(28, 24);
  private static final int ST_SIZE = 48;

  private static final int KERNEL_MINOR_BITS = 20;

  static Stat at(long struct) {
    return new Stat(
        Memory.getLong(struct + ST_DEV),
        Memory.getLong(struct + ST_INO),
        Memory.getInt(struct + ST_MODE),
        Memory.getUnsignedInt(struct + ST_NLINK),
        Memory.getUnsignedInt(struct + ST_UID),
        Memory.getLong(struct + ST_SIZE));
  }

  /** The kernel's encoding of a device number in {@code st_dev}. */
  public static long device(long major, long minor) {
    return (minor & 0xFF) | (major << 8) | ((minor & ~0xFFL) << 12);
  }

  /**
   * Converts a device number from the kernel's internal {@code dev_t} encoding to that of {@code
   * st_dev}.
   */
  public static long deviceFromKernel(long packed) {
    return device(packed >>> KERNEL_MINOR_BITS, packed & ((1 << KERNEL_MINOR_BITS) - 1));
  }

  public static long deviceForKernel(long device) {
    return (long) major(device) << KERNEL_MINOR_BITS | minor(device);
  }

  public int type() {
    return mode & S_IFMT;
  }

  public boolean isDirectory() {
    return type() == S_IFDIR;
  }

  public boolean isRegular() {
    return type() == S_IFREG;
  }

  public boolean isSameFile(Stat other) {
    return device == other.device && inode == other.inode && type() == other.type();
  }

  public static int major(long device) {
    return (int) (device >>> 8) & 0xFFF;
  }

  public static int minor(long device) {
    return (int) ((device & 0xFF) | ((device >>> 12) & 0xFFF00));
  }
}
