package whofs.terminal;

import java.util.HexFormat;
import java.util.List;
import java.util.function.Consumer;
import whofs.text.Escapes;
import whofs.text.Names;

/**
 * What the output device can show (width, colour and Unicode), with methods that fit text to it.
 *
 * @param columns {@link #UNLIMITED} for a file or a pipe
 */
public record Screen(int columns, boolean colour, boolean unicode) {
  public static final int UNLIMITED = Integer.MAX_VALUE;

  /** First and last code points of the blocks that terminals draw two columns wide. */
  private static final int[] WIDE = {
    0x1100, 0x115F, 0x231A, 0x231B, 0x2614, 0x2615, 0x26A1, 0x26A1, 0x2705, 0x2705, 0x2728, 0x2728,
    0x274C, 0x274C, 0x2B50, 0x2B50, 0x2E80, 0x303E, 0x3041, 0xA4CF, 0xAC00, 0xD7A3, 0xF900, 0xFAFF,
    0xFE30, 0xFE6F, 0xFF00, 0xFF60, 0xFFE0, 0xFFE6, 0x1F300, 0x1FAFF, 0x20000, 0x3FFFD
  };

  /** The SGR parameters of ECMA-48. */
  public enum Ink {
    PLAIN(""),
    BOLD("1"),
    FAINT("2"),
    REVERSE("7"),
    RED("31"),
    GREEN("32"),
    YELLOW("33"),
    CYAN("36");

    private final String code;

    Ink(String code) {
      this.code = code;
    }
  }

  public String paint(String text, Ink ink) {
    return colour && ink != Ink.PLAIN ? "\033[" + ink.code + "m" + text + "\033[0m" : text;
  }

  /** The characters of a sparkline, from empty to full. */
  public String levels() {
    return unicode ? " ▁▂▃▄▅▆▇█" : " .:-=+*#";
  }

  /**
   * Escapes a name for display. Control characters are always escaped, and so are non-ASCII bytes
   * on a screen without Unicode.
   */
  public String show(String name) {
    String escaped = Escapes.escape(name);
    if (unicode || isAscii(escaped)) {
      return escaped;
    }
    StringBuilder ascii = new StringBuilder();
    for (byte b : Names.encode(escaped)) {
      ascii.append(b < 0 ? "\\x" + HexFormat.of().toHexDigits(b) : Character.toString(b));
    }
    return ascii.toString();
  }

  /** Fits text into {@code room} columns, replacing its end with an ellipsis if need be. */
  public String keepStart(String text, int room) {
    if (width(text) <= room) {
      return text;
    }
    int end = 0;
    int left = room - ellipsis().length();
    while (widthOf(text.codePointAt(end)) <= left) {
      left -= widthOf(text.codePointAt(end));
      end = text.offsetByCodePoints(end, 1);
    }
    return text.substring(0, end) + ellipsis();
  }

  /**
   * Fits text into {@code room} columns, replacing its start with an ellipsis if need be. This
   * suits paths, whose end says most.
   */
  public String keepEnd(String text, int room) {
    if (width(text) <= room) {
      return text;
    }
    int start = text.length();
    int left = room - ellipsis().length();
    while (widthOf(text.codePointBefore(start)) <= left) {
      left -= widthOf(text.codePointBefore(start));
      start = text.offsetByCodePoints(start, -1);
    }
    return ellipsis() + text.substring(start);
  }

  /** Breaks a sentence into lines that fit. */
  public void wrap(String indent, String text, Ink ink, Consumer<String> out) {
    int room = columns() - indent.length();
    String rest = text;
    while (!rest.isEmpty()) {
      int end = rest.length() <= room ? rest.length() : rest.lastIndexOf(' ', room);
      end = end > 0 ? end : room;
      out.accept(indent + paint(rest.substring(0, end), ink));
      rest = rest.substring(end).stripLeading();
    }
  }

  /** Gives each caveat of a table as a wrapped sentence in red. */
  public void warn(List<String> caveats, Consumer<String> out) {
    caveats.forEach(caveat -> wrap("", "Warning: " + caveat + ".", Ink.RED, out));
  }

  public static int width(String text) {
    return isAscii(text) ? text.length() : text.codePoints().map(Screen::widthOf).sum();
  }

  private String ellipsis() {
    return unicode ? "…" : "...";
  }

  private static boolean isAscii(String text) {
    for (int i = 0; i < text.length(); i++) {
      if (text.charAt(i) > '~') {
        return false;
      }
    }
    return true;
  }

  private static int widthOf(int c) {
    int type = Character.getType(c);
    if (type == Character.NON_SPACING_MARK
        || type == Character.ENCLOSING_MARK
        || type == Character.FORMAT) {
      return 0;
    }
    for (int i = 0; i < WIDE.length && c >= WIDE[i]; i += 2) {
      if (c <= WIDE[i + 1]) {
        return 2;
      }
    }
    return 1;
  }
}
