package whofs.report;

import org.jspecify.annotations.Nullable;
import whofs.linux.ErrnoException;
import whofs.linux.Io;

/** Decides whether a host name in a log refers to this machine. */
public final class ThisHost {
  private static final String NAME = name();
  private static final String SHORT_NAME = NAME.replaceFirst("\\..*", "");

  private ThisHost() {}

  /**
   * Null, from a log that names no host, counts as this machine. So does the short name, since
   * syslog drops the domain.
   */
  public static boolean is(@Nullable String host) {
    return host == null || host.equals(NAME) || host.equals(SHORT_NAME);
  }

  /**
   * Reads the host name from /proc. Asking jnr-posix would load that library and slow the report
   * down.
   */
  private static String name() {
    try {
      return Io.readFile("/proc/sys/kernel/hostname").strip();
    } catch (ErrnoException e) {
      return "";
    }
  }
}
