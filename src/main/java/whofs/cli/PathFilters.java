package whofs.cli;

import static whofs.text.Escapes.escape;

import java.util.List;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.regex.PatternSyntaxException;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.error.UserError;
import whofs.error.Wording;
import whofs.filter.BoundedRegex;
import whofs.filter.EventFilter;
import whofs.filter.TypedGlob;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Users;
import whofs.text.Escapes;
import whofs.text.PathNames;

/** Reads the filters on paths, and warns of those that cannot do what the user means. */
final class PathFilters {
  /** No pattern that is meant for some names matches both. */
  private static final List<String> UNLIKE_NAMES = List.of("a", "Z9_-Z9/0.b");

  private final List<String> roots;
  private final List<String> watched;
  private final List<String> named;
  private final Consumer<String> warnings;

  /**
   * @param roots the directories that relative globs apply below; none for a log
   * @param watched the real paths of the files and trees
   * @param named those paths as they were given, which may be symlinks
   */
  PathFilters(
      List<String> roots, List<String> watched, List<String> named, Consumer<String> warnings) {
    this.roots = roots;
    this.watched = watched;
    this.named = named;
    this.warnings = warnings;
  }

  static PathFilters forLogs(Consumer<String> warnings) {
    return new PathFilters(List.of(), List.of(), List.of(), warnings);
  }

  Predicate<String> glob(String option, String text) {
    TypedGlob glob =
        new TypedGlob(
            text,
            new TypedGlob.Places(roots, workingDirectory(), text.contains("~/") ? home() : null));
    String given = FilterOptions.label(option, List.of(text));
    if (TypedGlob.looksLikeRegex(text)) {
      warnings.accept(
          given
              + " is read as a glob, but looks like a regular expression; for one, use "
              + option
              + "-regex");
    }
    if (TypedGlob.isDoubtfulList(text)) {
      warnings.accept(given + " is also read as a list; for a comma in a name, write \\,");
    }
    if (text.matches("(?s).*\\*.*[^\\\\*],")) {
      warnings.accept(given + " matches only names that end in a comma; put a list in quotes");
    }
    if (!watched.isEmpty()
        && watched.stream().noneMatch(glob::mayMatchWithin)
        && named.stream().noneMatch(glob)) {
      warnings.accept(
          given
              + " can never match, since it is outside "
              + someWatched()
              + "; give the real path, with no symlink in it, or a bare name");
    }
    return glob;
  }

  Predicate<String> regex(String text, boolean inclusion) {
    try {
      return new BoundedRegex(text, inclusion, warnings);
    } catch (PatternSyntaxException e) {
      throw UserError.usage(
          "bad regex '"
              + escape(text)
              + "': "
              + Escapes.harmless(e.getDescription())
              + "; correct it, or use --include or --exclude for a glob");
    }
  }

  /** Lets through what any of the patterns matches. */
  void include(EventFilter filter, String label, List<Predicate<String>> patterns) {
    filter.requireAny(label, patterns.stream().map(EventFilter::onPaths).toList());
    if (!patterns.isEmpty()
        && watchesOnlyFiles()
        && Stream.concat(watched.stream(), named.stream())
            .noneMatch(path -> patterns.stream().anyMatch(pattern -> pattern.test(path)))) {
      warnings.accept(label + " does not match " + someWatched());
    }
  }

  void exclude(EventFilter filter, String label, Predicate<String> paths) {
    filter.excludePaths(label, paths);
    if (watchesOnlyFiles() && watched.stream().allMatch(paths)) {
      warnings.accept(label + " hides " + someWatched() + "; narrow it");
      return;
    }
    for (String root : roots) {
      if (UNLIKE_NAMES.stream().allMatch(name -> paths.test(PathNames.join(root, name)))) {
        warnings.accept(label + " hides everything under " + escape(root) + "; narrow it");
      }
    }
  }

  private boolean watchesOnlyFiles() {
    return !watched.isEmpty() && watched.stream().noneMatch(roots::contains);
  }

  private String someWatched() {
    return Wording.someOf(watched.stream().map(Escapes::escape).toList());
  }

  private static @Nullable String workingDirectory() {
    try (Fd directory = Fd.CWD.open(".", Flags.O_PATH)) {
      return directory.path();
    } catch (ErrnoException e) {
      return null;
    }
  }

  /** Behind sudo it is the caller's, as it would be had their shell expanded it. */
  private static @Nullable String home() {
    String caller = System.getenv("SUDO_USER");
    Long uid = caller == null ? null : Users.uidOf(caller);
    String home = uid == null ? System.getenv("HOME") : Users.home(uid);
    return home != null && home.startsWith("/") ? home : null;
  }
}
