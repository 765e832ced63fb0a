package whofs.filter.loggedfs;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static whofs.text.Escapes.escape;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import whofs.error.UserError;
import whofs.text.Escapes;

/**
 * A configuration file: decodes its text, and puts its name and a line number before each warning
 * and error about it.
 */
final class ConfigFile {
  private static final int MAX_BYTES = 1 << 20;
  private static final String BOM = "\uFEFF";
  private static final List<String> UNICODE_FORMS =
      List.of("UTF-32LE", "UTF-32BE", "UTF-16LE", "UTF-16BE");
  private static final Pattern DECLARATION = Pattern.compile("^\\s*<\\?xml\\s[^<>]*\\?>");
  private static final Pattern ENCODING = Pattern.compile("encoding\\s*=\\s*[\"']([^\"']*)");

  private static final int MAX_WARNINGS = 20;
  private static final int MAX_QUOTED = 80;

  private final String name;
  private final Consumer<String> warnings;
  private final List<String> held = new ArrayList<>();
  private int omitted;

  ConfigFile(String name, Consumer<String> warnings) {
    this.name = escape(name);
    this.warnings = warnings;
  }

  /** Text from the file, made short and safe to show. Backslashes stay as they were typed. */
  static String excerpt(String text) {
    String start = text.length() > MAX_QUOTED ? text.substring(0, MAX_QUOTED) + "..." : text;
    return Escapes.escapeControls(start);
  }

  private UserError refusal(String causeAndCure) {
    return UserError.usage(name + ": " + causeAndCure);
  }

  UserError refusal(int line, String causeAndCure) {
    return UserError.usage(at(line) + causeAndCure);
  }

  /**
   * Queues a warning until {@link #releaseWarnings}, so that if the file is refused, only the error
   * is shown.
   */
  void warn(int line, String causeAndCure) {
    if (held.size() < MAX_WARNINGS) {
      held.add(at(line) + causeAndCure);
    } else {
      omitted++;
    }
  }

  void releaseWarnings() {
    held.forEach(warnings);
    if (omitted > 0) {
      warnings.accept(name + ": " + omitted + " more warnings are not shown");
    }
  }

  /**
   * Returns a consumer for warnings that the rule on this line raises later, while it filters
   * events. Those are not queued.
   */
  Consumer<String> warningsAbout(int line) {
    return message -> warnings.accept(at(line) + message);
  }

  private String at(int line) {
    return name + ", line " + line + ": ";
  }

  /**
   * Decodes the file, without its BOM and with its XML declaration blanked, so that line numbers
   * stay the same. The first bytes override the declared encoding, because editors change the
   * encoding and leave the declaration.
   */
  String readText(InputStream in) throws IOException {
    byte[] bytes = in.readNBytes(MAX_BYTES + 1);
    if (bytes.length > MAX_BYTES) {
      throw refusal("it is over 1 MiB; give a LoggedFS configuration, or merge its rules");
    }
    String text = decode(bytes);
    text = text.startsWith(BOM) ? text.substring(1) : text;
    if (text.isBlank()) {
      throw refusal(1, "it is empty; the least configuration is <loggedFS/>");
    }
    return DECLARATION.matcher(text).replaceFirst(found -> found.group().replaceAll("\\S", " "));
  }

  private String decode(byte[] bytes) {
    Charset marked = markedCharset(bytes);
    Charset charset = marked != null ? marked : declaredCharset(bytes);
    CharBuffer text = CharBuffer.allocate(2 * bytes.length);
    boolean valid = !charset.newDecoder().decode(ByteBuffer.wrap(bytes), text, true).isError();
    text.flip();
    if (valid) {
      return text.toString();
    }
    int line = 1 + (int) text.chars().filter(c -> c == '\n').count();
    if (marked != null || !charset.equals(UTF_8)) {
      throw refusal(line, "this is not valid " + charset + "; save the file as UTF-8");
    }
    warn(line, "this is not UTF-8, so the file is read as Latin-1; save it as UTF-8");
    return new String(bytes, ISO_8859_1);
  }

  /**
   * Detects the encoding from a BOM, or from the zero bytes of the first character. Returns null if
   * there are neither.
   */
  private static @Nullable Charset markedCharset(byte[] bytes) {
    int length = Math.min(bytes.length, 4);
    String start = new String(bytes, 0, length, ISO_8859_1);
    for (String form : UNICODE_FORMS) {
      Charset charset = Charset.forName(form);
      for (String first : List.of(BOM, "<", " ", "\t", "\r", "\n")) {
        if (start.startsWith(new String(first.getBytes(charset), ISO_8859_1))) {
          return charset;
        }
      }
    }
    return new String(bytes, 0, length, UTF_8).startsWith(BOM) ? UTF_8 : null;
  }

  private Charset declaredCharset(byte[] bytes) {
    Matcher declaration = DECLARATION.matcher(new String(bytes, ISO_8859_1));
    Matcher encoding = ENCODING.matcher(declaration.lookingAt() ? declaration.group() : "");
    // A declaration that could be read byte by byte is not in UTF-16, whatever it says.
    if (!encoding.find() || encoding.group(1).matches("(?i)(utf|ucs|unicode).*")) {
      return UTF_8;
    }
    try {
      return Charset.forName(encoding.group(1));
    } catch (IllegalArgumentException e) {
      String name = excerpt(encoding.group(1));
      throw refusal(1, "unknown encoding '" + name + "'; save and declare it as UTF-8");
    }
  }
}
