package whofs.linux;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Pattern;

/** The C library that Java runs on. whofs knows the structs and the behaviour of glibc alone. */
public final class CLibrary {
  public static final String NOT_GLIBC =
      "this Java does not run on glibc, the only C library that whofs was written for; use a system or a container that has it";

  private static final Pattern GLIBC = Pattern.compile("/libc(\\.so\\.6|-2\\.\\d+\\.so)\\b");

  private CLibrary() {}

  /** It makes no native call, so it can tell why those fail. Without /proc it assumes the best. */
  public static boolean isGlibc() {
    try {
      return isGlibc(Files.readString(Path.of("/proc/self/maps"), ISO_8859_1));
    } catch (IOException e) {
      return true;
    }
  }

  /** Alpine's gcompat puts a libc.so.6 in front of musl. */
  static boolean isGlibc(String maps) {
    return GLIBC.matcher(maps).find() && !maps.contains("/ld-musl-");
  }
}
