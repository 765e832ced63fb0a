package whofs.cli;

import static whofs.text.Escapes.escape;

import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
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

/**
 * Parses the path filters, and warns of a filter that cannot do what the user means.
 *
 * @param roots the directories that relative globs apply below; none when reading a log
 * @param watched the real paths of the watched files and trees
 * @param named the watched paths as they were given, which may be symlinks
 */
record PathFilters(
    List<String> roots, List<String> watched, List<String> named, Consumer<String> warnings) {
  /** Two very different names. A pattern that matches both is assumed to match everything. */
  private static final List<String> PROBE_NAMES = List.of("a", "Z9_-Z9/0.b");

  /**
   * Matches an anchored regex with no alternation, and captures the literal path that it starts
   * with.
   */
  private static final Pattern PLAIN_START = Pattern.compile("\\^(/[\\w/-]*)(?![?*{])[^|]*");

  /**
   * How many levels below / count as top-level. A directory such as /var/tmp is more often above
   * the watched directory than inside it.
   */
  private static final int TOP_LEVELS = 2;

  static PathFilters forLogs(Consumer<String> warnings) {
    return new PathFilters(List.of(), List.of(), List.of(), warnings);
  }

  Predicate<String> glob(String option, String text) {
    String home = text.contains("~/") ? home() : null;
    TypedGlob glob = new TypedGlob(text, new TypedGlob.Places(roots, workingDirectory(), home));
    String given = FilterOptions.label(option, List.of(text));
    if (TypedGlob.looksLikeRegex(text)) {
      warnings.accept(
          "%s is read as a glob, but looks like a regular expression; for one, use %s-regex"
              .formatted(given, option));
    } else if (TypedGlob.mayMeanAnyStart(text)) {
      warnings.accept(
          given
              + " is read as a glob, so matches only names that start with a dot; for any name drop that dot, or if it is meant write [.]");
    }
    if (TypedGlob.isAmbiguousList(text)) {
      warnings.accept(given + " is also read as a list; for a comma in a name, write \\,");
    }
    if (text.matches("(?s).*\\*.*[^\\\\*],")) {
      warnings.accept(given + " matches only names that end in a comma; put a list in quotes");
    }
    if (!watched.isEmpty()
        && watched.stream().noneMatch(glob::mayMatchWithin)
        && named.stream().noneMatch(glob)) {
      warnOfOutside(given);
    }
    return glob;
  }

  Predicate<String> regex(String text, boolean inclusion) {
    Matcher plain = PLAIN_START.matcher(text);
    String start = plain.matches() ? plain.group(1) : null;
    if (start != null
        && !watched.isEmpty()
        && !watchesOnlyFiles()
        && Stream.concat(watched.stream(), named.stream())
            .noneMatch(path -> path.startsWith(start) || PathNames.isWithin(start, path))) {
      warnOfOutside(
          FilterOptions.label(inclusion ? "--include-regex" : "--exclude-regex", List.of(text)));
    }
    return compile(text, inclusion, warnings, "or use --include or --exclude for a glob");
  }

  /** {@code advice} ends the message for a malformed expression. */
  static Predicate<String> compile(
      String text, boolean inclusion, Consumer<String> warnings, String advice) {
    try {
      return new BoundedRegex(text, inclusion, warnings);
    } catch (PatternSyntaxException e) {
      throw UserError.usage(
          "bad regex '%s': %s; correct it, %s"
              .formatted(escape(text), Escapes.escapeControls(e.getDescription()), advice));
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

  void excludeGlob(EventFilter filter, String text) {
    String label = FilterOptions.label("--exclude", List.of(text));
    Predicate<String> glob = glob("--exclude", text);
    boolean matchesAtAnyDepth = roots.isEmpty() && !text.startsWith("/") && !text.startsWith("~/");
    exclude(filter, label, matchesAtAnyDepth ? warningOfTopLevelMatch(label, glob) : glob);
  }

  /**
   * Wraps an exclusion so that it warns once if it matches a top-level directory. A log does not
   * record what was watched, so only its events can show that the glob hides too much.
   */
  private Predicate<String> warningOfTopLevelMatch(String label, Predicate<String> glob) {
    AtomicBoolean warned = new AtomicBoolean();
    return path -> {
      boolean matches = glob.test(path);
      String hidden = matches && !warned.get() ? topLevelMatch(glob, path) : null;
      if (hidden != null) {
        warned.set(true);
        warnings.accept(
            "%s hides everything under %s; to leave out less, give an absolute path"
                .formatted(label, escape(hidden)));
      }
      return matches;
    };
  }

  private static @Nullable String topLevelMatch(Predicate<String> glob, String path) {
    int end = path.indexOf('/', 1);
    for (int level = 0; level < TOP_LEVELS && end > 0; level++) {
      if (glob.test(path.substring(0, end))) {
        return path.substring(0, end);
      }
      end = path.indexOf('/', end + 1);
    }
    return null;
  }

  void exclude(EventFilter filter, String label, Predicate<String> paths) {
    filter.excludePaths(label, paths);
    if (watchesOnlyFiles() && watched.stream().allMatch(paths)) {
      warnings.accept(label + " hides " + someWatched() + "; narrow it");
      return;
    }
    for (String root : roots) {
      if (PROBE_NAMES.stream().allMatch(name -> paths.test(PathNames.join(root, name)))) {
        warnings.accept(label + " hides everything under " + escape(root) + "; narrow it");
      }
    }
  }

  private void warnOfOutside(String given) {
    warnings.accept(
        "%s can never match, since it is outside %s; give the real path, with no symlink in it, or a bare name"
            .formatted(given, someWatched()));
  }

  boolean watchesOnlyFiles() {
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

  /**
   * The home directory for {@code ~/}. Under sudo it is SUDO_USER's, as if that user's shell had
   * expanded the tilde.
   */
  private static @Nullable String home() {
    String caller = System.getenv("SUDO_USER");
    Long uid = caller == null ? null : Users.uidOf(caller);
    String home = uid == null ? System.getenv("HOME") : Users.home(uid);
    return home != null && home.startsWith("/") ? home : null;
  }
}
