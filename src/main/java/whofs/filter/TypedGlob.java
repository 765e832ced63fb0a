package whofs.filter;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import whofs.text.PathNames;

/**
 * A glob as a person types it: with braces, as a list, or from the home or the working directory.
 * Any of that could also be part of a name, so the text as it stands always counts too.
 */
public final class TypedGlob implements Predicate<String> {
  private static final Pattern REGEX_SYNTAX =
      Pattern.compile("^\\^|\\$$|\\\\[.dws]|(?<!\\\\)\\||[.\\])]\\+|/\\.\\*/");

  private final List<Glob> globs = new ArrayList<>();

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
      if (!reading.equals(text)) {
        globs.add(new Glob(reading, places.roots()));
      }
      if (reading.startsWith("~/") && places.home() != null) {
        globs.add(Glob.from(places.home(), reading.substring("~/".length())));
      } else if (reading.matches("(?s)\\.\\.?/.*") && places.workingDirectory() != null) {
        addBelowRoots(Glob.from(places.workingDirectory(), reading), places.roots());
      }
    }
  }

  /** Whether it has syntax that is common in a regular expression and rare in a glob. */
  public static boolean looksLikeRegex(String text) {
    return REGEX_SYNTAX.matcher(text).find();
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
    return globs.stream().anyMatch(glob -> glob.mayMatchWithin(directory));
  }

  /** From a directory above, ./t* would also match /tmp, and with it all of /tmp/x. */
  private void addBelowRoots(Glob glob, List<String> roots) {
    if (roots.stream().noneMatch(root -> glob.test(PathNames.parent(root)))) {
      globs.add(glob);
    }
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
    List<String> items = List.of(text.split(", *+", -1));
    boolean isList =
        items.stream().allMatch(item -> item.matches("[^\\[\\\\]*+") && !item.matches("\\**+"))
            && (!text.matches("(?s).*,(?! ).*")
                || items.stream().allMatch(item -> item.contains("*")));
    return isList ? items : List.of(text);
  }
}
