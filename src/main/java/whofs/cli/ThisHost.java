package whofs.cli;

import org.jspecify.annotations.Nullable;
import whofs.linux.ErrnoException;
import whofs.linux.Io;
import whofs.linux.Memory;
import whofs.linux.NativeFunction;

/**
 * This machine's name and its users' names, without jnr-posix: loading that would double the time
 * that a small report takes.
 */
final class ThisHost {
  private static final String NAME = name();
  private static final String SHORT_NAME = NAME.replaceFirst("\\..*", "");

  private ThisHost() {}

  /** A log that names no host is taken to be local. Syslog drops the domain. */
  static boolean is(@Nullable String host) {
    return host == null || host.equals(NAME) || host.equals(SHORT_NAME);
  }

  static @Nullable String userName(long uid) {
    long passwd = NativeFunction.call(NativeFunction.find("libc.so.6", "getpwuid"), uid, 0, 0, 0);
    // The name is the first field of struct passwd.
    return passwd == 0 ? null : Memory.getString(Memory.getLong(passwd));
  }

  private static String name() {
    try {
      return Io.readFile("/proc/sys/kernel/hostname").strip();
    } catch (ErrnoException e) {
      return "";
    }
  }
}
