package whofs.filter;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A glob as a user types it: it may have {@code {a,b}} braces, be a comma-separated list, or start
 * with ~/, ./ or ../. Each of these could also be part of a file name, so the unexpanded text is
 * always matched too.
 */
public final class TypedGlob implements Predicate<String> {
  private static final int MAX_ALTERNATIVES = 1024;

  private static final Pattern REGEX_SYNTAX =
      Pattern.compile("^\\^|\\$$|\\\\[.dws]|(?<!\\\\)\\||[.\\])]\\+");

  /**
   * Matches a name that starts with {@code .*}, except {@code .*.sw}, which is a common glob for
   * editors' swap files.
   */
  private static final Pattern DOT_STAR_START = Pattern.compile("(?:^|/)\\.\\*(?!\\.sw)[.\\w]");

  /** A comma that is neither escaped nor in a class. */
  private static final Pattern SEPARATOR = Pattern.compile(" ?(?<!\\\\), *+(?![^\\[\\]]*+\\])");

  private final List<Glob> globs = new ArrayList<>();

  /**
   * The globs that the user most likely meant. Leaves out those that would match only a name with a
   * literal ~, .. or braces.
   */
  private final List<Glob> intended = new ArrayList<>();

  /**
   * The directories that a pattern can be relative to.
   *
   * @param roots the directories that a relative pattern applies below; none when reading a log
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

  /**
   * Whether the text is split into a list at its commas, although it could well be one file name.
   */
  public static boolean isAmbiguousList(String text) {
    List<String> items = items(text);
    return items.size() > 1
        && text.indexOf('{') < 0
        && !items.stream().allMatch(item -> item.contains("*"));
  }

  /** Whether it has syntax that is common in a regular expression and rare in a glob. */
  public static boolean looksLikeRegex(String text) {
    return REGEX_SYNTAX.matcher(text).find();
  }

  /**
   * Whether a component starts as in {@code .*log}. As a glob that matches only dot files, but the
   * user may have meant the regular expression for "any start".
   */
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
    // Drop a ./ glob that matches a watched root itself. Typed in /, ./t* would match /tmp, and so
    // everything in a watched /tmp/x.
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

  /**
   * Splits a comma-separated list, or returns the text whole. Commas without a space after them
   * separate only if every item has a star, as in *.log,*.txt, since *,v is one pattern.
   */
  private static List<String> items(String text) {
    List<String> items = List.of(SEPARATOR.split(text, -1));
    boolean isList =
        items.stream().noneMatch(item -> item.matches("\\**+"))
            && (SEPARATOR.matcher(text).results().allMatch(comma -> comma.group().endsWith(" "))
                || items.stream().allMatch(item -> item.contains("*")));
    return isList ? items : List.of(text);
  }

  /**
   * Expands {@code {a,b}} as a shell does. Braces without a comma are plain text, and spaces after
   * a comma are dropped. Throws IllegalArgumentException if there are too many results.
   */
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

  /**
   * The indexes of the opening brace, the commas and the closing brace of the first list to close;
   * empty if there is no list.
   */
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

  /**
   * The index after the token at {@code at}. An escaped character and a [class] are one token each.
   */
  private static int afterToken(String text, int at) {
    return switch (text.charAt(at)) {
      case '\\' -> at + 2;
      case '[' -> Math.max(at, text.indexOf(']', at + 2)) + 1;
      default -> at + 1;
    };
  }
}
