package whofs.report;

import org.jspecify.annotations.Nullable;
import whofs.linux.ErrnoException;
import whofs.linux.Io;

/** Tells this machine from the other hosts that a log names. */
public final class ThisHost {
  private static final String NAME = name();
  private static final String SHORT_NAME = NAME.replaceFirst("\\..*", "");

  private ThisHost() {}

  /** A log that names no host is taken to be local. Syslog drops the domain. */
  public static boolean is(@Nullable String host) {
    return host == null || host.equals(NAME) || host.equals(SHORT_NAME);
  }

  /** Not from jnr-posix, which a report is quicker for not loading. */
  private static String name() {
    try {
      return Io.readFile("/proc/sys/kernel/hostname").strip();
    } catch (ErrnoException e) {
      return "";
    }
  }
}
