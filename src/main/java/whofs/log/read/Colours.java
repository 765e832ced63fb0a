package whofs.log.read;

import java.util.regex.Pattern;

/** The codes with which grep, jq and their kin colour a line. */
final class Colours {
  static final char ESCAPE = '\033';

  private static final Pattern CODE = Pattern.compile("\033\\[[0-9;:]{0,40}[mK]");

  private Colours() {}

  static String remove(String line) {
    return line.indexOf(ESCAPE) < 0 ? line : CODE.matcher(line).replaceAll("");
  }

  /** Whether codes stand where no file name does, or in grep's own form. */
  static boolean areAdded(String line) {
    return line.charAt(0) == ESCAPE || line.contains("\033[m\033[K");
  }
}
