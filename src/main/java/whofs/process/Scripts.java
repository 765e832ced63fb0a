package whofs.process;

import java.util.Iterator;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import whofs.text.PathNames;

/**
 * Finds the script or module that an interpreter's command line runs. A script started through its
 * shebang has such a command line too.
 */
public final class Scripts {
  private static final Pattern VERSION = Pattern.compile("[-\\d.]+$");

  /** A script that is read from a descriptor has no name worth showing. */
  private static final Pattern NAMELESS = Pattern.compile("/dev/stdin|/(dev|proc/\\w+)/fd/\\d+");

  /**
   * How one family of interpreters reads its options.
   *
   * @param inline the letters of options that bring the program's text, so that there is no script
   * @param naming the letters of options whose value is the script
   * @param valued the letters of other options that take a value
   * @param words long options that take the next word
   */
  private record Dialect(String inline, String naming, String valued, Set<String> words) {}

  private static final Dialect SHELL =
      new Dialect("cs", "", "oO", Set.of("--rcfile", "--init-file"));
  private static final Dialect PYTHON =
      new Dialect("c", "m", "WX", Set.of("--check-hash-based-pycs"));
  private static final Dialect NODE =
      new Dialect(
          "ep",
          "",
          "rC",
          Set.of(
              "--require",
              "--import",
              "--loader",
              "--experimental-loader",
              "--env-file",
              "--conditions",
              "--title"));
  private static final Dialect AWK = new Dialect("", "f", "Fv", Set.of());
  private static final Set<String> SHELLS =
      Set.of("sh", "bash", "dash", "ash", "zsh", "ksh", "mksh", "fish", "csh", "tcsh");
  private static final Set<String> JAVA_VALUED =
      Set.of(
          "-cp",
          "-classpath",
          "--class-path",
          "-p",
          "--module-path",
          "--add-modules",
          "--add-opens",
          "--add-exports",
          "--add-reads",
          "--patch-module",
          "--upgrade-module-path",
          "--limit-modules",
          "--enable-native-access",
          "--source");

  private Scripts() {}

  public static boolean isShell(String comm) {
    return SHELLS.contains(comm);
  }

  /** Null for any other program, and for an interpreter that has been given no file or module. */
  public static @Nullable String in(List<String> argv) {
    String script = operandIn(argv);
    return script == null || NAMELESS.matcher(script).matches() ? null : script;
  }

  private static @Nullable String operandIn(List<String> argv) {
    if (argv.isEmpty()) {
      return null;
    }
    String program = VERSION.matcher(PathNames.name(argv.get(0))).replaceFirst("");
    List<String> rest = argv.subList(1, argv.size());
    return switch (program) {
      case "busybox" -> in(rest);
      case "java" -> mainOfJava(rest);
      case "python", "pypy" -> find(PYTHON, rest);
      case "node", "nodejs" -> find(NODE, rest);
      case "awk", "gawk", "mawk" -> find(AWK, rest);
      case "perl" -> find(new Dialect("eE", "", "IMmFi", Set.of()), rest);
      case "ruby", "lua", "luajit" -> find(new Dialect("e", "", "IrCE", Set.of()), rest);
      case "php" -> find(new Dialect("r", "f", "cdzSt", Set.of()), rest);
      case "tclsh", "Rscript" -> find(new Dialect("e", "", "", Set.of()), rest);
      default -> isShell(program) ? find(SHELL, rest) : null;
    };
  }

  private static @Nullable String find(Dialect dialect, List<String> words) {
    Iterator<String> rest = words.iterator();
    while (rest.hasNext()) {
      String word = rest.next();
      if (word.equals("--") || (!word.startsWith("-") && !word.startsWith("+"))) {
        // awk's first operand is the program's text.
        return dialect.equals(AWK) ? null : word.equals("--") ? next(rest) : word;
      }
      if (word.equals("-")
          || word.startsWith("--eval")
          || word.startsWith("--print")
          || word.startsWith("--command")) {
        return null;
      }
      if (dialect.words().contains(word)) {
        next(rest);
      }
      for (int i = 1; i < word.length() && !word.startsWith("--"); i++) {
        char letter = word.charAt(i);
        boolean isLast = i == word.length() - 1;
        if (dialect.inline().indexOf(letter) >= 0) {
          return null;
        }
        if (dialect.naming().indexOf(letter) >= 0) {
          return isLast ? next(rest) : word.substring(i + 1);
        }
        if (dialect.valued().indexOf(letter) >= 0) {
          // perl's -i has its value in the same word or none.
          if (isLast && letter != 'i') {
            next(rest);
          }
          break;
        }
      }
    }
    return null;
  }

  private static @Nullable String mainOfJava(List<String> words) {
    Iterator<String> rest = words.iterator();
    while (rest.hasNext()) {
      String word = rest.next();
      if (JAVA_VALUED.contains(word)) {
        next(rest);
      } else if (!word.startsWith("-") && !word.startsWith("@")) {
        return word;
      }
    }
    return null;
  }

  private static @Nullable String next(Iterator<String> rest) {
    return rest.hasNext() ? rest.next() : null;
  }
}
