package whofs.log.read;

import org.jspecify.annotations.Nullable;

/** A line is torn or foreign. A syslog file is full of those, so this has no stack trace. */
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
