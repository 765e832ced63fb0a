package whofs.linux;

import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;

/**
 * A lock on a file, or the wait for one, as /proc/locks and fdinfo list it.
 *
 * @param kind {@code flock}, {@code posix}, {@code ofd} or {@code lease}
 * @param pid who took it; that process need no longer hold it, unless it is a POSIX lock
 */
public record FileLock(boolean isWaiting, String kind, boolean isWrite, int pid, long inode) {
  /**
   * The ioctl by which a whofs mount lists the locks of an open file, in the same form. The kernel
   * keeps no record of the locks on FUSE. It is _IOR('W', 1, char[1024]).
   */
  public static final int LIST_LOCKS = 0x84005701;

  public static final int MAX_LISTING = 1024;

  private static final Pattern LINE =
      Pattern.compile(
          "(?m)^(?:lock:\\s*)?\\d+:\\s+(-> +)?([A-Z]+) +[A-Z]+ +(READ|WRITE) +(-?\\d+) \\w+:\\w+:(\\d+) ");

  public static List<FileLock> listedIn(String text) {
    return LINE.matcher(text)
        .results()
        .map(
            line ->
                new FileLock(
                    line.group(1) != null,
                    line.group(2)
                        .toLowerCase(Locale.ROOT)
                        .replace("ofdlck", "ofd")
                        .replace("deleg", "lease"),
                    line.group(3).equals("WRITE"),
                    Integer.parseInt(line.group(4)),
                    Long.parseUnsignedLong(line.group(5))))
        .toList();
  }

  /** A line that {@link #listedIn} reads as a lock that is held. */
  public static String line(String kind, boolean isWrite, int pid) {
    return "1: "
        + kind.toUpperCase(Locale.ROOT)
        + " ADVISORY "
        + (isWrite ? "WRITE " : "READ ")
        + pid
        + " 0:0:0 \n";
  }

  /**
   * Asks the whofs mount behind another process's descriptor, through a copy from pidfd_getfd(2).
   */
  public static List<FileLock> inMountBehind(int pid, int descriptor) throws ErrnoException {
    try (Fd process = new Fd(Syscall.PIDFD_OPEN.call(pid, 0));
        Fd copy = new Fd(Syscall.PIDFD_GETFD.call(process.number(), descriptor, 0))) {
      Memory.putBytes(Scratch.data(), new byte[MAX_LISTING + 1], 0, MAX_LISTING + 1);
      Io.control(copy, LIST_LOCKS, Scratch.data());
      return listedIn(Memory.getString(Scratch.data()));
    }
  }

  public String mode() {
    return isWrite ? "write" : "read";
  }

  public String state() {
    return isWaiting ? "waiting" : "held";
  }
}
