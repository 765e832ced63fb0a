package whofs.text;

import java.io.ByteArrayOutputStream;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/** Makes a name safe to show on one line of a log or a terminal, and reads it back. */
public final class Escapes {
  private static final HexFormat HEX = HexFormat.of();

  private Escapes() {}

  public static String escape(String name) {
    int plain = 0;
    while (plain < name.length() && isPlainAscii(name.charAt(plain))) {
      plain++;
    }
    if (plain == name.length()) {
      return name;
    }
    StringBuilder out = new StringBuilder(name.length() + 16).append(name, 0, plain);
    name.substring(plain).codePoints().forEach(c -> append(out, c));
    return out.toString();
  }

  public static String escapeOrUnknown(@Nullable String name) {
    return name == null ? "?" : escape(name);
  }

  /**
   * Like {@link #escape}, but leaves backslashes alone. For text that may be escaped already, such
   * as a library's message.
   */
  public static String escapeControls(String text) {
    StringBuilder out = new StringBuilder();
    text.codePoints().forEach(c -> out.append(c == '\\' ? "\\" : escape(Character.toString(c))));
    return out.toString();
  }

  /** Whether a character can end a line, drive a terminal or reorder the text around it. */
  public static boolean isControl(int c) {
    return Character.isISOControl(c)
        || (c >= 0x2028 && c <= 0x202E)
        || (c >= 0x2066 && c <= 0x2069);
  }

  /** Undoes {@link #escape}. A backslash that starts no escape stays, as in LoggedFS's logs. */
  public static String unescape(String text) {
    if (text.indexOf('\\') < 0) {
      return text;
    }
    byte[] in = Names.encode(text);
    ByteArrayOutputStream out = new ByteArrayOutputStream(in.length);
    int i = 0;
    while (i < in.length) {
      int next = in[i] == '\\' && i + 1 < in.length ? in[i + 1] : 0;
      if (next == '\\' || next == 'n') {
        out.write(next == 'n' ? '\n' : '\\');
        i += 2;
      } else if (next == 'x' && isHexPair(in, i + 2)) {
        out.write(HexFormat.fromHexDigit(in[i + 2]) << 4 | HexFormat.fromHexDigit(in[i + 3]));
        i += 4;
      } else {
        out.write(in[i++]);
      }
    }
    return Names.decode(out.toByteArray());
  }

  private static boolean isHexPair(byte[] in, int at) {
    return at + 1 < in.length && HexFormat.isHexDigit(in[at]) && HexFormat.isHexDigit(in[at + 1]);
  }

  private static boolean isPlainAscii(char c) {
    return c >= ' ' && c <= '~' && c != '\\';
  }

  private static void append(StringBuilder out, int c) {
    if (c == '\\') {
      out.append("\\\\");
    } else if (c == '\n') {
      out.append("\\n");
    } else if (isControl(c) || Names.isRawByte(c)) {
      for (byte b : Names.encode(Character.toString(c))) {
        out.append("\\x").append(HEX.toHexDigits(b));
      }
    } else {
      out.appendCodePoint(c);
    }
  }
}
