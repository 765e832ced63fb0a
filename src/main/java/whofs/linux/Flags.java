package whofs.linux;

/** Flags of open(2) and of the calls that take a directory descriptor, from fcntl.h. */
public final class Flags {
  public static final int O_RDONLY = 0;
  public static final int O_WRONLY = 01;
  public static final int O_RDWR = 02;
  public static final int O_ACCMODE = 03;
  public static final int O_CREAT = 0100;
  public static final int O_EXCL = 0200;
  static final int O_NOCTTY = 0400;
  public static final int O_TRUNC = 01000;
  public static final int O_APPEND = 02000;
  public static final int O_NONBLOCK = 04000;
  public static final int O_SYNC = 04010000;
  public static final int O_NOATIME = 01000000;
  static final int O_CLOEXEC = 02000000;
  public static final int O_PATH = 010000000;
  public static final int O_DIRECT = Architecture.pick(040000, 0200000);
  public static final int O_DIRECTORY = Architecture.pick(0200000, 040000);
  public static final int O_NOFOLLOW = Architecture.pick(0400000, 0100000);

  public static final int O_TMPFILE = 020000000 | O_DIRECTORY;

  public static final int X_OK = 1;
  public static final int W_OK = 2;
  public static final int R_OK = 4;

  public static final int AT_FDCWD = -100;
  static final int AT_SYMLINK_NOFOLLOW = 0x100;
  static final int AT_EACCESS = 0x200;
  public static final int AT_REMOVEDIR = 0x200;
  static final int AT_SYMLINK_FOLLOW = 0x400;
  static final int AT_NO_AUTOMOUNT = 0x800;
  static final int AT_EMPTY_PATH = 0x1000;
  static final int AT_STATX_DONT_SYNC = 0x4000;
  static final int AT_RECURSIVE = 0x8000;

  public static final int STATX_BASIC_STATS = 0x7FF;
  public static final int STATX_BTIME = 0x800;

  private Flags() {}
}
