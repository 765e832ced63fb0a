package whofs.filter.loggedfs;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Decodes an XML file. Editors change the encoding and leave the declaration, so the first bytes
 * count for more than the declaration does.
 */
final class ConfigText {
  private static final int MAX_BYTES = 1 << 20;
  private static final String BOM = "\uFEFF";
  private static final List<String> UNICODE_FORMS =
      List.of("UTF-32LE", "UTF-32BE", "UTF-16LE", "UTF-16BE");
  private static final Pattern DECLARATION = Pattern.compile("^\\s*<\\?xml\\s[^<>]*\\?>");
  private static final Pattern ENCODING = Pattern.compile("encoding\\s*=\\s*[\"']([^\"']*)");

  private ConfigText() {}

  /** Returns the text without its BOM and declaration, each line at its own number. */
  static String read(InputStream in, ConfigSource source) throws IOException {
    byte[] bytes = in.readNBytes(MAX_BYTES + 1);
    if (bytes.length > MAX_BYTES) {
      throw source.refusal("it is over 1 MiB; give a LoggedFS configuration, or merge its rules");
    }
    String text = decode(bytes, source);
    text = text.startsWith(BOM) ? text.substring(1) : text;
    if (text.isBlank()) {
      throw source.refusal(1, "it is empty; the least configuration is <loggedFS/>");
    }
    return DECLARATION.matcher(text).replaceFirst(found -> found.group().replaceAll("\\S", " "));
  }

  private static String decode(byte[] bytes, ConfigSource source) {
    Charset marked = markedCharset(bytes);
    Charset charset = marked != null ? marked : declaredCharset(bytes, source);
    CharBuffer text = CharBuffer.allocate(2 * bytes.length);
    boolean valid = !charset.newDecoder().decode(ByteBuffer.wrap(bytes), text, true).isError();
    text.flip();
    if (valid) {
      return text.toString();
    }
    int line = 1 + (int) text.chars().filter(c -> c == '\n').count();
    if (marked != null || !charset.equals(UTF_8)) {
      throw source.refusal(line, "this is not valid " + charset + "; save the file as UTF-8");
    }
    source.warn(line, "this is not UTF-8, so the file is read as Latin-1; save it as UTF-8");
    return new String(bytes, ISO_8859_1);
  }

  /** The encoding that a BOM shows, or the zero bytes of the first character. */
  private static @Nullable Charset markedCharset(byte[] bytes) {
    int length = Math.min(bytes.length, 4);
    for (String form : UNICODE_FORMS) {
      Charset charset = Charset.forName(form);
      for (String first : List.of(BOM, "<", " ", "\t", "\r", "\n")) {
        if (startsWith(bytes, first.getBytes(charset))) {
          return charset;
        }
      }
    }
    return new String(bytes, 0, length, UTF_8).startsWith(BOM) ? UTF_8 : null;
  }

  private static boolean startsWith(byte[] bytes, byte[] start) {
    return bytes.length >= start.length
        && ByteBuffer.wrap(bytes, 0, start.length).equals(ByteBuffer.wrap(start));
  }

  private static Charset declaredCharset(byte[] bytes, ConfigSource source) {
    Matcher declaration = DECLARATION.matcher(new String(bytes, ISO_8859_1));
    Matcher encoding = ENCODING.matcher(declaration.lookingAt() ? declaration.group() : "");
    // A declaration that could be read byte by byte is not in UTF-16, whatever it says.
    if (!encoding.find() || encoding.group(1).matches("(?i)(utf|ucs|unicode).*")) {
      return UTF_8;
    }
    try {
      return Charset.forName(encoding.group(1));
    } catch (IllegalArgumentException e) {
      String name = ConfigSource.shown(encoding.group(1));
      throw source.refusal(1, "unknown encoding '" + name + "'; save and declare it as UTF-8");
    }
  }
}
