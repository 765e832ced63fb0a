package whofs.linux;

/**
 * The error numbers that whofs acts on, and the symbolic name and message of every error number.
 */
public final class Errno {
  public static final int EPERM = 1;
  public static final int ENOENT = 2;
  static final int ESRCH = 3;
  public static final int EINTR = 4;
  public static final int EIO = 5;
  public static final int ENXIO = 6;
  public static final int ENOEXEC = 8;
  public static final int EBADF = 9;
  public static final int EAGAIN = 11;
  public static final int ENOMEM = 12;
  public static final int EACCES = 13;
  public static final int EEXIST = 17;
  public static final int EXDEV = 18;
  public static final int ENODEV = 19;
  static final int ENOTDIR = 20;
  public static final int EINVAL = 22;
  public static final int ENFILE = 23;
  public static final int EMFILE = 24;
  public static final int ENOTTY = 25;
  public static final int ENOSPC = 28;
  public static final int EPIPE = 32;
  public static final int EDEADLK = 35;
  public static final int ENAMETOOLONG = 36;
  public static final int ENOLCK = 37;
  public static final int ENOSYS = 38;
  public static final int ELOOP = 40;
  public static final int ENODATA = 61;
  static final int EOVERFLOW = 75;
  public static final int EPROTOTYPE = 91;
  public static final int EOPNOTSUPP = 95;
  public static final int ECONNABORTED = 103;
  static final int ENOBUFS = 105;
  public static final int ENOTCONN = 107;
  public static final int ESTALE = 116;
  static final int EDQUOT = 122;
  public static final int ECANCELED = 125;

  private Errno() {}

  public static String name(int errno) {
    // These three numbers have two names each.
    return switch (errno) {
      case EAGAIN -> "EAGAIN";
      case EDEADLK -> "EDEADLK";
      case EOPNOTSUPP -> "EOPNOTSUPP";
      default ->
          errno < Table.NAMES.length && Table.NAMES[errno] != null
              ? Table.NAMES[errno]
              : "E" + errno;
    };
  }

  static String strerror(int errno) {
    return Memory.getString(NativeFunction.call(NativeFunction.inLibc("strerror"), errno, 0, 0, 0));
  }

  private static final class Table {
    static final String[] NAMES = new String[256];

    static {
      for (jnr.constants.platform.linux.Errno known : jnr.constants.platform.linux.Errno.values()) {
        NAMES[known.intValue()] = known.name();
      }
    }
  }
}
