package whofs.it.guide;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The output that the guide shows, without what differs between runs and between machines. */
final class Shape {
  /** How surely the source of the events names a process. */
  enum Names {
    /** A mount asks while the process waits, and a list of holders has only living ones. */
    CERTAIN,
    /** Without eBPF a watch may miss the name, the parents and the user, but gives no wrong one. */
    MAY_BE_MISSED
  }

  /** Any number with its unit, except a uid and a mode. */
  private static final Pattern NUMBER =
      Pattern.compile("(?<!\\d|uid |uid = |→ )\\d++([.,]\\d++)*+(?! →)( [kM]?B)?");

  private static final Pattern PLACE =
      Pattern.compile("\\S+\\.(service|scope)|cron: .*|container .*");
  private static final Pattern PROCESS = Pattern.compile("(\\S+)\\[N]( ← .*)?");
  private static final Pattern EVENT = Pattern.compile("(N-N-N )?N:N:N .*");

  private final List<Pattern> expected;

  Shape(List<String> shown, Names names) {
    expected = shown.stream().filter(line -> !line.isBlank()).map(l -> pattern(l, names)).toList();
  }

  /** The guide leaves lines out, so the output must have those that it shows, in their order. */
  void assertFoundIn(String output) {
    Iterator<String> lines = output.lines().map(Shape::normalised).iterator();
    for (Pattern line : expected) {
      boolean found = false;
      while (!found && lines.hasNext()) {
        found = line.matcher(lines.next()).matches();
      }
      assertThat(found).as("a line like%n%s%nin its place in%n%s", line, output).isTrue();
    }
  }

  void assertNoOtherEventIn(String output) {
    assertThat(output.lines().map(Shape::normalised).filter(EVENT.asMatchPredicate()))
        .as("the events in%n%s", output)
        .hasSameSizeAs(expected);
  }

  private static Pattern pattern(String shown, Names names) {
    List<String> columns = new ArrayList<>();
    boolean isUser = false;
    for (String column : normalised(shown).split("  ", -1)) {
      Matcher process = PROCESS.matcher(column);
      if (names == Names.MAY_BE_MISSED && process.matches()) {
        columns.add(orUnknown(process.group(1)) + "\\[N]( ← .*)?");
      } else {
        boolean mayBeMissed = isUser && names == Names.MAY_BE_MISSED;
        columns.add(mayBeMissed ? orUnknown(column) : Pattern.quote(column));
      }
      isUser = process.matches();
    }
    return Pattern.compile(String.join("  ", columns));
  }

  private static String orUnknown(String text) {
    return "(" + Pattern.quote(text) + "|\\?)";
  }

  /** Columns are then two spaces apart, and each number is N. */
  private static String normalised(String line) {
    String plain =
        line.replaceAll("[▁-█~]| \\((login|\\w+ by) [\\w-]+\\)", "")
            .replace(" with eBPF,", " with fanotify,");
    return String.join(
        "  ",
        Arrays.stream(plain.strip().split(" {2,}", -1))
            .filter(PLACE.asMatchPredicate().negate())
            .map(column -> NUMBER.matcher(column).replaceAll("N"))
            .toList());
  }
}
