package whofs.filter;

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
  private static final Pattern REGEX_SYNTAX =
      Pattern.compile("^\\^|\\$$|\\\\[.dws]|(?<!\\\\)\\||[.\\])]\\+");

  /** Editors' swap files are what such a glob is usually meant for. */
  private static final Pattern DOT_STAR_START = Pattern.compile("(?:^|/)\\.\\*(?!\\.sw)[.\\w]");

  /** A comma that is neither escaped nor in a class. */
  private static final Pattern SEPARATOR = Pattern.compile(" ?(?<!\\\\), *+(?![^\\[\\]]*+\\])");

  private final List<Glob> globs = new ArrayList<>();

  /** Without those that only a name with ~, .. or braces in it would match. */
  private final List<Glob> meant = new ArrayList<>();

  /**
   * What the start of a pattern can stand for.
   *
   * @param roots the directories that a relative pattern applies below; none for a log
   */
  public record Places(
      List<String> roots, @Nullable String workingDirectory, @Nullable String home) {}

  public TypedGlob(String text, Places places) {
    globs.add(new Glob(text, places.roots()));
    for (String reading : readings(text)) {
      Glob asWritten = new Glob(reading, places.roots());
      Glob typed = fromItsStart(reading, places);
      if (!reading.equals(text)) {
        globs.add(asWritten);
      }
      if (typed != null) {
        globs.add(typed);
      }
      meant.add(typed == null || reading.startsWith("./") ? asWritten : typed);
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
    return meant.isEmpty() || meant.stream().anyMatch(glob -> glob.mayMatchWithin(directory));
  }

  private static @Nullable Glob fromItsStart(String reading, Places places) {
    if (reading.startsWith("~/") && places.home() != null) {
      return Glob.from(places.home(), reading.substring("~/".length()));
    }
    if (!reading.matches("(?s)\\.\\.?/.*") || places.workingDirectory() == null) {
      return null;
    }
    // From a directory above, ./t* would also match /tmp, and with it all of /tmp/x.
    Glob glob = Glob.from(places.workingDirectory(), reading);
    return places.roots().stream().anyMatch(glob) && reading.startsWith("./") ? null : glob;
  }

  private static List<String> readings(String text) {
    try {
      return Braces.expand(text).stream()
          .flatMap(expanded -> items(expanded).stream())
          .filter(reading -> !reading.matches("[./]*|!.*"))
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
}
