package whofs.filter;

import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.function.IntPredicate;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;

/** The part of a glob between two slashes: {@code *}, {@code ?}, {@code [a-z]} and literals. */
final class NamePattern {
  private static final int ASCII_LIMIT = 128;
  private static final Pattern CLASS_NAME = Pattern.compile("([a-z]+):\\]");
  private static final Pattern RANGE_DASH = Pattern.compile("-(?!\\]|\\z)");

  private final List<Token> tokens = new ArrayList<>();
  private final PatternCursor in;

  private record Token(boolean star, IntPredicate accepts) {}

  /** Throws IllegalArgumentException, with the cause and the cure, for a malformed pattern. */
  NamePattern(String source) {
    this.in = new PatternCursor(source);
    while (!in.atEnd()) {
      if (in.skip("*")) {
        tokens.add(new Token(true, c -> true));
      } else if (in.skip("?")) {
        tokens.add(new Token(false, c -> true));
      } else if (in.skip("[")) {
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
    boolean negated = in.skip("!") || in.skip("^");
    IntPredicate members = c -> false;
    do {
      if (in.atEnd()) {
        throw new IllegalArgumentException("'[' is never closed; add ']', or write \\[");
      }
      members = members.or(in.skip("[:") ? namedClass() : range());
    } while (!in.skip("]"));
    return negated ? members.negate() : members;
  }

  private IntPredicate namedClass() {
    MatchResult name = in.take(CLASS_NAME);
    String regex = name == null ? null : PatternCursor.posixClassRegex(name.group(1));
    if (regex == null) {
      throw new IllegalArgumentException("unknown character class; use one such as [[:digit:]]");
    }
    Pattern pattern = Pattern.compile(regex);
    BitSet members = new BitSet();
    for (int c = 0; c < ASCII_LIMIT; c++) {
      members.set(c, pattern.matcher(Character.toString(c)).matches());
    }
    return members::get;
  }

  private IntPredicate range() {
    int low = literal();
    int high = in.take(RANGE_DASH) == null ? low : literal();
    if (high < low) {
      throw new IllegalArgumentException("a range runs backwards; put its lower end first");
    }
    return c -> c >= low && c <= high;
  }

  private int literal() {
    if (in.skip("\\") && in.atEnd()) {
      throw new IllegalArgumentException("a backslash escapes nothing; write two for one");
    }
    return in.next();
  }
}
