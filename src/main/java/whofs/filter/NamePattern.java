package whofs.filter;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.IntPredicate;

/** The part of a glob between two slashes: {@code *}, {@code ?}, {@code [a-z]} and literals. */
final class NamePattern {
  private static final Map<String, String> NAMED_CLASSES =
      Map.ofEntries(
          Map.entry("alpha", "a-zA-Z"),
          Map.entry("digit", "0-9"),
          Map.entry("alnum", "a-zA-Z0-9"),
          Map.entry("upper", "A-Z"),
          Map.entry("lower", "a-z"),
          Map.entry("xdigit", "0-9a-fA-F"),
          Map.entry("space", " \t-\r"),
          Map.entry("blank", " \t"),
          Map.entry("cntrl", "\0-\037\177"),
          Map.entry("graph", "\\!-~"),
          Map.entry("print", " -~"),
          Map.entry("punct", ":-@!-/\\[-`{-~"));

  private final List<Token> tokens = new ArrayList<>();
  private final String source;
  private int position;

  private record Token(boolean star, IntPredicate accepts) {}

  /** Throws IllegalArgumentException, with the cause and the cure, for a malformed pattern. */
  NamePattern(String source) {
    this.source = source;
    while (position < source.length()) {
      if (skip("*")) {
        tokens.add(new Token(true, c -> true));
      } else if (skip("?")) {
        tokens.add(new Token(false, c -> true));
      } else if (skip("[")) {
        tokens.add(new Token(false, characterClass()));
      } else {
        int literal = literal();
        tokens.add(new Token(false, c -> c == literal));
      }
    }
  }

  boolean matches(String text, int start, int end) {
    int token = 0;
    int at = start;
    int afterStar = -1;
    int retryAt = 0;
    while (at < end) {
      int c = text.codePointAt(at);
      if (token < tokens.size() && tokens.get(token).star()) {
        afterStar = ++token;
        retryAt = at;
      } else if (token < tokens.size() && tokens.get(token).accepts().test(c)) {
        token++;
        at += Character.charCount(c);
      } else if (afterStar >= 0) {
        token = afterStar;
        retryAt += Character.charCount(text.codePointAt(retryAt));
        at = retryAt;
      } else {
        return false;
      }
    }
    while (token < tokens.size() && tokens.get(token).star()) {
      token++;
    }
    return token == tokens.size();
  }

  private IntPredicate characterClass() {
    boolean negated = skip("!") || skip("^");
    IntPredicate members = c -> false;
    do {
      if (position >= source.length()) {
        throw new IllegalArgumentException("'[' is never closed; add ']', or write \\[");
      }
      members = members.or(skip("[:") ? namedClass() : range());
    } while (!skip("]"));
    return negated ? members.negate() : members;
  }

  private IntPredicate namedClass() {
    int end = source.indexOf(":]", position);
    String ranges = end < 0 ? null : NAMED_CLASSES.get(source.substring(position, end));
    if (ranges == null) {
      throw new IllegalArgumentException("unknown character class; use one such as [[:digit:]]");
    }
    position = end + 2;
    return new NamePattern("[" + ranges + "]").tokens.get(0).accepts();
  }

  private IntPredicate range() {
    int low = literal();
    boolean ranged =
        position + 1 < source.length() && !source.startsWith("-]", position) && skip("-");
    int high = ranged ? literal() : low;
    if (high < low) {
      throw new IllegalArgumentException("a range runs backwards; put its lower end first");
    }
    return c -> c >= low && c <= high;
  }

  private int literal() {
    if (skip("\\") && position >= source.length()) {
      throw new IllegalArgumentException("a backslash escapes nothing; write two for one");
    }
    int c = source.codePointAt(position);
    position += Character.charCount(c);
    return c;
  }

  private boolean skip(String text) {
    boolean found = source.startsWith(text, position);
    if (found) {
      position += text.length();
    }
    return found;
  }
}
