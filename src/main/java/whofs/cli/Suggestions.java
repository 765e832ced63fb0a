package whofs.cli;

import static whofs.text.Escapes.escape;

import java.io.File;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.stream.Stream;
import picocli.CommandLine;
import picocli.CommandLine.Model.CommandSpec;

/** Guesses which command or option a mistyped word stands for. A guess is shown, and never run. */
final class Suggestions {
  private static final int LETTERS_PER_EDIT = 3;
  private static final int MAX_EDITS = 2;
  private static final int SHORTEST_ABBREVIATION = 3;

  private Suggestions() {}

  /**
   * Suggests a command for a mistyped word. {@code whofs DIR} mounts, so there is no suggestion for
   * a word that names a file or contains a slash.
   */
  static Optional<String> forCommand(String word) {
    if (!word.matches("[A-Za-z][\\w-]*")
        || Commands.words().contains(word)
        || new File(word).exists()) {
      return Optional.empty();
    }
    return nearest(word, Commands.words())
        .map(name -> "'" + word + "' is not a command or a file; did you mean '" + name + "'?");
  }

  /** Suggests an option for the first long option that picocli did not recognise. */
  static Optional<String> forOption(CommandLine command) {
    CommandSpec spec = command.getCommandSpec();
    // The word "mount" is optional, so the option may be meant for whofs itself, as --version is.
    Stream<CommandSpec> owners =
        spec.name().equals("mount") ? Stream.of(spec, spec.root()) : Stream.of(spec);
    List<String> names =
        owners
            .flatMap(owner -> owner.optionsMap().keySet().stream())
            .filter(name -> name.startsWith("--"))
            .map(name -> name.substring(2))
            .toList();
    for (String argument : command.getUnmatchedArguments()) {
      if (argument.startsWith("--")) {
        String word = argument.split("=", 2)[0];
        return nearest(word.substring(2), names)
            .filter(name -> !word.equals("--" + name))
            .map(name -> "Unknown option: '" + escape(word) + "'; did you mean '--" + name + "'?");
      }
    }
    return Optional.empty();
  }

  private static Optional<String> nearest(String typed, List<String> known) {
    String word = typed.toLowerCase(Locale.ROOT);
    int allowed = Math.min(MAX_EDITS, word.length() / LETTERS_PER_EDIT);
    return known.stream()
        .filter(
            name ->
                editDistance(word, name) <= allowed
                    || (word.length() >= SHORTEST_ABBREVIATION && name.startsWith(word)))
        .min(Comparator.comparingInt(name -> editDistance(word, name)));
  }

  /** The edit distance: how many letters are missing, extra, wrong, or swapped with the next. */
  private static int editDistance(String a, String b) {
    int[][] cost = new int[a.length() + 1][b.length() + 1];
    for (int i = 0; i <= a.length(); i++) {
      for (int j = 0; j <= b.length(); j++) {
        if (i == 0 || j == 0) {
          cost[i][j] = i + j;
          continue;
        }
        int replaced = cost[i - 1][j - 1] + (a.charAt(i - 1) == b.charAt(j - 1) ? 0 : 1);
        cost[i][j] = Math.min(replaced, Math.min(cost[i - 1][j], cost[i][j - 1]) + 1);
        if (i > 1
            && j > 1
            && a.charAt(i - 1) == b.charAt(j - 2)
            && a.charAt(i - 2) == b.charAt(j - 1)) {
          cost[i][j] = Math.min(cost[i][j], cost[i - 2][j - 2] + 1);
        }
      }
    }
    return cost[a.length()][b.length()];
  }
}
