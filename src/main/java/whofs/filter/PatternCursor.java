package whofs.filter;

import java.util.Set;
import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;
import org.jspecify.annotations.Nullable;

/**
 * A cursor over a regex or a glob. It also reads the pieces of Perl syntax that stand for single
 * characters, and translates them for java.util.regex.
 */
final class PatternCursor {
  private static final Pattern HEX =
      Pattern.compile("x(?:\\{(\\p{XDigit}{1,6})\\}|(?!\\{)(\\p{XDigit}{0,2}))");
  private static final Pattern OCTAL = Pattern.compile("o\\{([0-7]{1,7})\\}|([0-7]{1,3})");
  private static final Pattern CONTROL = Pattern.compile("c([ -~])");
  private static final Pattern TYPE = Pattern.compile("\\\\(?:[dDsSwWhHvV]|[pP][A-Z])");
  private static final Pattern PROPERTY = Pattern.compile("\\\\([pP])\\{(\\^?)(\\w+)\\}");
  private static final Pattern POSIX_CLASS = Pattern.compile("\\[:(\\^?)([a-z]+):\\]");
  private static final Pattern RANGE_DASH = Pattern.compile("-(?!\\]|\\\\[dDsSwWhHvVpP]|\\[:|\\z)");
  private static final Set<String> POSIX_NAMES =
      Set.of("alnum alpha blank cntrl digit graph lower print punct space upper".split(" "));

  private static final String CONTROL_LETTERS = "abefnrt";
  private static final String CONTROL_CHARACTERS = "\007\b\033\f\n\r\t";

  private final String source;
  private int position;

  PatternCursor(String source) {
    this.source = source;
  }

  boolean atEnd() {
    return position >= source.length();
  }

  boolean skip(String text) {
    boolean found = source.startsWith(text, position);
    position += found ? text.length() : 0;
    return found;
  }

  @Nullable MatchResult peek(Pattern piece) {
    Matcher matcher = piece.matcher(source).region(position, source.length());
    return matcher.lookingAt() ? matcher : null;
  }

  @Nullable MatchResult take(Pattern piece) {
    MatchResult found = peek(piece);
    position = found == null ? position : found.end();
    return found;
  }

  PatternSyntaxException error(String cause) {
    return new PatternSyntaxException(cause, source, position);
  }

  /** Java's spelling of a character that means only itself, in a class or outside one. */
  static String literal(int c) {
    return "\\x{" + Integer.toHexString(c) + "}";
  }

  /** Reads the rest of a {@code \Q...\E} quotation. */
  String quotation() {
    StringBuilder out = new StringBuilder();
    while (!atEnd() && !skip("\\E")) {
      out.append(literal(next()));
    }
    return out.toString();
  }

  /** Reads a type such as {@code \d} or {@code \p{Lu}}, if one is next. */
  @Nullable String characterType() {
    MatchResult found = take(PROPERTY);
    if (found != null) {
      boolean negated = found.group(1).equals("P") == found.group(2).isEmpty();
      return (negated ? "\\P{Is" : "\\p{Is") + found.group(3) + "}";
    }
    found = take(TYPE);
    return found == null ? null : found.group();
  }

  /**
   * Reads a class after its opening bracket. Literal members are rewritten as hex escapes, because
   * Java would start a nested class at '[' and an intersection at "&&".
   */
  String characterClass() {
    StringBuilder out = new StringBuilder(skip("^") ? "[^" : "[");
    do {
      if (atEnd()) {
        throw error("'[' is never closed");
      }
      out.append(classMember());
    } while (!skip("]"));
    return out.append(']').toString();
  }

  private String classMember() {
    MatchResult posix = take(POSIX_CLASS);
    if (posix != null) {
      return "[" + posix.group(1) + posixClass(posix.group(2)) + "]";
    }
    if (skip("\\Q")) {
      return quotation();
    }
    String type = characterType();
    if (type != null) {
      return type;
    }
    String low = literal(character());
    return take(RANGE_DASH) == null ? low : low + "-" + literal(character());
  }

  /**
   * Translates a named class to a Java regex. Perl adds "ascii" and "word" to the POSIX classes.
   */
  private String posixClass(String name) {
    String regex =
        switch (name) {
          case "ascii" -> "\\p{ASCII}";
          case "word" -> "\\w";
          default -> posixClassRegex(name);
        };
    if (regex == null) {
      throw error("there is no class [:" + name + ":]");
    }
    return regex;
  }

  /** Reads one character, plain or escaped. */
  int character() {
    if (!skip("\\")) {
      return next();
    }
    if (atEnd()) {
      throw error("the last backslash escapes nothing");
    }
    MatchResult found = take(HEX);
    if (found != null) {
      return number(found, 16);
    }
    found = take(OCTAL);
    if (found != null) {
      return number(found, 8);
    }
    found = take(CONTROL);
    if (found != null) {
      return Character.toUpperCase(found.group(1).charAt(0)) ^ 0x40;
    }
    int c = next();
    int control = CONTROL_LETTERS.indexOf(c);
    if (control < 0 && c < 0x80 && Character.isLetter(c)) {
      throw error("the escape \\" + Character.toString(c) + " is not supported");
    }
    return control < 0 ? c : CONTROL_CHARACTERS.charAt(control);
  }

  private static int number(MatchResult digits, int radix) {
    return Integer.parseInt("0" + digits.group(digits.start(1) < 0 ? 2 : 1), radix);
  }

  int next() {
    int c = source.codePointAt(position);
    position += Character.charCount(c);
    return c;
  }

  /**
   * Translates the name of a POSIX class such as {@code [:digit:]} to a Java regex, or to null if
   * there is no such class. Globs and regexes share these classes, which are all ASCII only.
   */
  static @Nullable String posixClassRegex(String name) {
    if (name.equals("xdigit")) {
      return "\\p{XDigit}";
    }
    return POSIX_NAMES.contains(name)
        ? "\\p{" + Character.toUpperCase(name.charAt(0)) + name.substring(1) + "}"
        : null;
  }
}
