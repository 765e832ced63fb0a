package whofs.filter;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A glob as a person types it: with braces, as a list, or from the home or the working directory.
 * Any of that could also be part of a name, so the text as it stands always counts too.
 */
public final class TypedGlob implements Predicate<String> {
  private static final int MAX_ALTERNATIVES = 1024;

  private static final Pattern REGEX_SYNTAX =
      Pattern.compile("^\\^|\\$$|\\\\[.dws]|(?<!\\\\)\\||[.\\])]\\+");

  /** Editors' swap files are what such a glob is usually meant for. */
  private static final Pattern DOT_STAR_START = Pattern.compile("(?:^|/)\\.\\*(?!\\.sw)[.\\w]");

  /** A comma that is neither escaped nor in a class. */
  private static final Pattern SEPARATOR = Pattern.compile(" ?(?<!\\\\), *+(?![^\\[\\]]*+\\])");

  private final List<Glob> globs = new ArrayList<>();

  /** Without those that only a name with ~, .. or braces in it would match. */
  private final List<Glob> intended = new ArrayList<>();

  /**
   * What the start of a pattern can stand for.
   *
   * @param roots the directories that a relative pattern applies below; none for a log
   */
  public record Places(
      List<String> roots, @Nullable String workingDirectory, @Nullable String home) {}

  public TypedGlob(String text, Places places) {
    globs.add(new Glob(text, places.roots()));
    for (String pattern : alternatives(text)) {
      Glob asWritten = new Glob(pattern, places.roots());
      Glob typed = anchored(pattern, places);
      if (!pattern.equals(text)) {
        globs.add(asWritten);
      }
      if (typed != null) {
        globs.add(typed);
      }
      intended.add(typed == null || pattern.startsWith("./") ? asWritten : typed);
    }
  }

  /** Whether it is also taken for a list, although it could well be one name. */
  public static boolean isDoubtfulList(String text) {
    List<String> items = items(text);
    return items.size() > 1
        && text.indexOf('{') < 0
        && !items.stream().allMatch(item -> item.contains("*"));
  }

  /** Whether it has syntax that is common in a regular expression and rare in a glob. */
  public static boolean looksLikeRegex(String text) {
    return REGEX_SYNTAX.matcher(text).find();
  }

  /** Whether a name starts as in .*log, which is a sound glob and a common regular expression. */
  public static boolean mayMeanAnyStart(String text) {
    return DOT_STAR_START.matcher(text).find();
  }

  @Override
  public boolean test(String path) {
    for (Glob glob : globs) {
      if (glob.test(path)) {
        return true;
      }
    }
    return false;
  }

  public boolean mayMatchWithin(String directory) {
    return intended.isEmpty() || intended.stream().anyMatch(glob -> glob.mayMatchWithin(directory));
  }

  private static @Nullable Glob anchored(String pattern, Places places) {
    if (pattern.startsWith("~/") && places.home() != null) {
      return Glob.from(places.home(), pattern.substring("~/".length()));
    }
    if (!pattern.matches("(?s)\\.\\.?/.*") || places.workingDirectory() == null) {
      return null;
    }
    // From a directory above, ./t* would also match /tmp, and with it all of /tmp/x.
    Glob glob = Glob.from(places.workingDirectory(), pattern);
    return places.roots().stream().anyMatch(glob) && pattern.startsWith("./") ? null : glob;
  }

  private static List<String> alternatives(String text) {
    try {
      return expandBraces(text).stream()
          .flatMap(expanded -> items(expanded).stream())
          .filter(pattern -> !pattern.matches("[./]*|!.*"))
          .toList();
    } catch (IllegalArgumentException e) {
      throw Glob.refusal(text, String.valueOf(e.getMessage()));
    }
  }

  /** Without a space, a comma parts only the likes of *.log,*.txt, since *,v is one pattern. */
  private static List<String> items(String text) {
    List<String> items = List.of(SEPARATOR.split(text, -1));
    boolean isList =
        items.stream().noneMatch(item -> item.matches("\\**+"))
            && (SEPARATOR.matcher(text).results().allMatch(comma -> comma.group().endsWith(" "))
                || items.stream().allMatch(item -> item.contains("*")));
    return isList ? items : List.of(text);
  }

  /** Throws IllegalArgumentException if there are too many. Spaces after a comma are dropped. */
  private static List<String> expandBraces(String pattern) {
    List<String> done = new ArrayList<>();
    ArrayDeque<String> waiting = new ArrayDeque<>(List.of(pattern));
    while (!waiting.isEmpty()) {
      String text = waiting.removeFirst();
      List<Integer> marks = innermostList(text);
      if (marks.isEmpty()) {
        done.add(text);
      }
      for (int i = 1; i < marks.size(); i++) {
        String choice = text.substring(marks.get(i - 1) + 1, marks.get(i));
        waiting.add(
            text.substring(0, marks.get(0))
                + (i > 1 ? choice.stripLeading() : choice)
                + text.substring(marks.get(marks.size() - 1) + 1));
      }
      if (done.size() + waiting.size() > MAX_ALTERNATIVES) {
        throw new IllegalArgumentException(
            "its braces give over " + MAX_ALTERNATIVES + " patterns; use '*', or a regex");
      }
    }
    return done.stream().distinct().toList();
  }

  /** Where the first list to close has its opening brace, its commas and its closing brace. */
  private static List<Integer> innermostList(String text) {
    ArrayDeque<List<Integer>> open = new ArrayDeque<>();
    int at = 0;
    while (at < text.length()) {
      char c = text.charAt(at);
      if (c == '{') {
        open.push(new ArrayList<>(List.of(at)));
      } else if ((c == ',' || c == '}') && !open.isEmpty()) {
        List<Integer> marks = c == ',' ? open.getFirst() : open.pop();
        marks.add(at);
        if (c == '}' && marks.size() > 2) {
          return marks;
        }
      }
      at = afterToken(text, at);
    }
    return List.of();
  }

  /** An escaped character and a class are passed over whole. */
  private static int afterToken(String text, int at) {
    return switch (text.charAt(at)) {
      case '\\' -> at + 2;
      case '[' -> Math.max(at, text.indexOf(']', at + 2)) + 1;
      default -> at + 1;
    };
  }
}
