package whofs.log.read;

import org.jspecify.annotations.Nullable;

/**
 * Thrown for a line that is truncated or comes from another program. A syslog file is full of such
 * lines, so no stack trace is filled in.
 */
final class Malformed extends Exception {
  private static final long serialVersionUID = 1L;

  Malformed() {
    super(null, null, false, false);
  }

  static void unless(boolean sound) throws Malformed {
    if (!sound) {
      throw new Malformed();
    }
  }

  static <T> T ifNull(@Nullable T value) throws Malformed {
    if (value == null) {
      throw new Malformed();
    }
    return value;
  }
}
