package whofs.filter;

import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The classes such as {@code [:digit:]}, which globs and regexes share. All are ASCII only. */
final class PosixClasses {
  private static final Set<String> NAMES =
      Set.of("alnum alpha blank cntrl digit graph lower print punct space upper".split(" "));

  private PosixClasses() {}

  /** The class as a Java regex; null if POSIX has none of that name. */
  static @Nullable String regex(String name) {
    if (name.equals("xdigit")) {
      return "\\p{XDigit}";
    }
    return NAMES.contains(name)
        ? "\\p{" + Character.toUpperCase(name.charAt(0)) + name.substring(1) + "}"
        : null;
  }
}
