package whofs.filter;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.Map;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;
import org.jspecify.annotations.Nullable;

/**
 * Rewrites a PCRE pattern for java.util.regex, which rejects some of that syntax and silently reads
 * some of it differently. What Java cannot do (recursion, conditions, verbs) is refused.
 */
public final class PerlSyntax {
  /** The description of the error that a shell pattern such as {@code *.log} gives. */
  public static final String STRAY_STAR = "a '*' has nothing to repeat";

  private static final int MAX_LENGTH = 16_384;

  /**
   * An empty lookahead, which is added to the end of every branch. It makes the matcher call
   * length() on the text, so that {@link BoundedRegex} also counts backtracking that reads no
   * character.
   */
  private static final String STEP = "(?=)";

  private static final String WORD_START = "(?<!\\w)(?=\\w)";
  private static final String WORD_END = "(?<=\\w)(?!\\w)";

  /**
   * PCRE's assertions, and their Java equivalents. \b is spelled out, because Java's own \b takes
   * letters beyond ASCII for word characters, unlike Java's \w and PCRE's.
   */
  private static final Map<String, String> ASSERTIONS =
      Map.ofEntries(
          Map.entry("^", "^"),
          Map.entry("$", "$"),
          Map.entry("\\A", "\\A"),
          Map.entry("\\G", "\\A"),
          Map.entry("\\Z", "\\Z"),
          Map.entry("\\z", "\\z"),
          Map.entry("\\K", ""),
          Map.entry("\\b", "(?:" + WORD_START + "|" + WORD_END + ")"),
          Map.entry("\\B", "(?!" + WORD_START + "|" + WORD_END + ")"),
          Map.entry("[[:<:]]", WORD_START),
          Map.entry("[[:>:]]", WORD_END));

  private static final Map<String, String> WILDCARDS =
      Map.of(".", ".", "\\N", "[^\\n]", "\\C", "(?s:.)", "\\R", "\\R", "\\X", "\\X");

  private static final Pattern IGNORED = Pattern.compile("\\(\\?#[^)]*\\)|\\\\E|\\\\Q\\\\E");
  private static final Pattern LAYOUT = Pattern.compile("\\s+|#[^\n]*");
  private static final Pattern QUANTIFIER = Pattern.compile("(?:[*+?]|\\{\\d+(?:,\\d*)?\\})[+?]?");
  private static final Pattern NAMED_GROUP = Pattern.compile("\\?(?:P?<(\\w+)>|'(\\w+)')");
  private static final Pattern PLAIN_GROUP = Pattern.compile("\\?(?:[:=!>]|<[=!])");
  private static final Pattern OPTIONS = Pattern.compile("\\?([imsxJU]*)(?:-([imsxJU]*))?([:)])");
  private static final Pattern UNSUPPORTED_GROUP = Pattern.compile("\\?.?|\\*[A-Z][A-Z_0-9]*[:=)]");
  private static final Pattern BARE_CLASS = Pattern.compile("\\[:\\^?[a-z]+:\\]");
  private static final Pattern NUMBERED_REFERENCE = Pattern.compile("\\\\([1-9]\\d{0,3})");
  private static final Pattern REFERENCE =
      Pattern.compile(
          "\\\\g(-?\\d+)|\\\\[gk]\\{(-?\\w+)\\}|\\\\k<(\\w+)>|\\\\k'(\\w+)'|\\(\\?P=(\\w+)\\)");

  private final PatternCursor in;
  private final StringBuilder out = new StringBuilder();
  private final Map<String, Integer> groupNumbers = new HashMap<>();
  private final Deque<Boolean> outerExtended = new ArrayDeque<>();
  private int groups;
  private boolean extended;
  private boolean repeatable;

  private PerlSyntax(String pattern) {
    this.in = new PatternCursor(pattern);
  }

  /** Throws PatternSyntaxException for a pattern that is malformed or not supported. */
  static Pattern compile(String pattern) {
    if (pattern.length() > MAX_LENGTH) {
      throw new PatternSyntaxException("it is over " + MAX_LENGTH + " characters", pattern, -1);
    }
    return Pattern.compile(new PerlSyntax(pattern).translate(), Pattern.UNIX_LINES);
  }

  private String translate() {
    while (!in.atEnd()) {
      if (in.take(IGNORED) == null && !(extended && in.take(LAYOUT) != null)) {
        repeatable = appendItem();
      }
    }
    if (!outerExtended.isEmpty()) {
      throw in.error("'(' is never closed");
    }
    return out.toString();
  }

  /** Returns whether a quantifier may follow the item. */
  private boolean appendItem() {
    MatchResult quantifier = in.take(QUANTIFIER);
    if (quantifier != null) {
      if (!repeatable) {
        throw in.error("a '" + quantifier.group().charAt(0) + "' has nothing to repeat");
      }
      out.append(quantifier.group());
      return false;
    }
    if (appendAnyOf(ASSERTIONS)) {
      return false;
    }
    if (appendAnyOf(WILDCARDS) || appendReference()) {
      return true;
    }
    if (in.skip("|")) {
      out.append(STEP).append('|');
      return false;
    }
    if (in.skip("(")) {
      openGroup();
      return false;
    }
    out.append(in.skip(")") ? closeGroup() : characters());
    return true;
  }

  private boolean appendAnyOf(Map<String, String> spellings) {
    for (Map.Entry<String, String> spelling : spellings.entrySet()) {
      if (in.skip(spelling.getKey())) {
        out.append(spelling.getValue());
        return true;
      }
    }
    return false;
  }

  private String characters() {
    if (in.peek(BARE_CLASS) != null) {
      throw in.error("a named class needs two pairs of brackets, as in [[:digit:]]");
    }
    if (in.skip("[")) {
      return in.characterClass();
    }
    if (in.skip("\\Q")) {
      return in.quotation();
    }
    String type = in.characterType();
    return type != null ? type : PatternCursor.literal(in.character());
  }

  private void openGroup() {
    MatchResult found = in.take(PLAIN_GROUP);
    if (found != null) {
      outerExtended.push(extended);
      out.append('(').append(found.group());
      return;
    }
    found = in.take(OPTIONS);
    if (found != null) {
      setOptions(found.group(1), found.start(2) < 0 ? "" : found.group(2), found.group(3));
      return;
    }
    found = in.take(NAMED_GROUP);
    if (found != null) {
      groupNumbers.put(captured(found), groups + 1);
    } else if ((found = in.take(UNSUPPORTED_GROUP)) != null) {
      throw in.error("a group that starts '(" + found.group() + "' is not supported");
    }
    groups++;
    outerExtended.push(extended);
    out.append('(');
  }

  private void setOptions(String on, String off, String end) {
    if (end.equals(":")) {
      outerExtended.push(extended);
    }
    extended = (extended || on.contains("x")) && !off.contains("x");
    out.append("(?").append((on + "-" + off).replaceAll("[xJU]", "")).append(end);
  }

  private String closeGroup() {
    if (outerExtended.isEmpty()) {
      throw in.error("')' closes nothing");
    }
    extended = outerExtended.pop();
    return STEP + ")";
  }

  private boolean appendReference() {
    MatchResult found = in.peek(NUMBERED_REFERENCE);
    // From 10 on, a number above the count of groups so far is an octal character code, not a
    // backreference.
    boolean numbered = found != null && Integer.parseInt(found.group(1)) <= Math.max(9, groups);
    found = in.take(numbered ? NUMBERED_REFERENCE : REFERENCE);
    if (found == null) {
      return false;
    }
    Integer group = groupNumber(captured(found));
    if (group == null || group < 1 || group > groups) {
      throw in.error(found.group() + " refers to no earlier group");
    }
    out.append("(?:\\").append(group).append(STEP).append(')');
    return true;
  }

  private @Nullable Integer groupNumber(String name) {
    if (!name.matches("-?\\d{1,5}")) {
      return groupNumbers.get(name);
    }
    int number = Integer.parseInt(name);
    return number < 0 ? groups + 1 + number : number;
  }

  /** The text of whichever alternative matched. */
  private static String captured(MatchResult found) {
    int group = 1;
    while (found.start(group) < 0) {
      group++;
    }
    return found.group(group);
  }
}
