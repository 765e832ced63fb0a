package whofs.linux;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Pattern;

/**
 * Identifies the C library that Java runs on. whofs knows the structs and the behaviour of glibc
 * only.
 */
public final class CLibrary {
  public static final String NOT_GLIBC =
      "this Java does not run on glibc, the only C library that whofs was written for; use a system or a container that has it";

  private static final Pattern GLIBC = Pattern.compile("/libc(\\.so\\.6|-2\\.\\d+\\.so)\\b");

  private CLibrary() {}

  /**
   * Whether glibc is mapped into this process; true if /proc cannot be read. The check makes no
   * native call, so it can be used to explain why native calls fail.
   */
  public static boolean isGlibc() {
    try {
      return isGlibc(Files.readString(Path.of("/proc/self/maps"), ISO_8859_1));
    } catch (IOException e) {
      return true;
    }
  }

  /**
   * Searches the text of a maps file for glibc. Alpine's gcompat puts a libc.so.6 in front of musl,
   * so musl's loader must be absent too.
   */
  static boolean isGlibc(String maps) {
    return GLIBC.matcher(maps).find() && !maps.contains("/ld-musl-");
  }
}
