package whofs.report;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.List;
import net.jqwik.api.EdgeCasesMode;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import org.junit.jupiter.api.Test;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.terminal.Screen;
import whofs.text.AwkwardNames;
import whofs.text.Escapes;
import whofs.text.Names;

class TableTest {
  private static Table table(Report report, Screen screen) {
    return new Table(report, screen, ZoneOffset.UTC, uid -> uid == 1000 ? "alice" : null);
  }

  private static String print(Report report, Screen screen, int limit) {
    StringBuilder text = new StringBuilder();
    table(report, screen).print(limit, line -> text.append(line).append('\n'));
    return text.toString();
  }

  @Test
  void showsTheBiggestWritersInEightyColumns() {
    assertThat(print(ReportTest.of("whofs-0.1.log", Grouping.FILE), new Screen(80, false, true), 3))
        .isEqualTo(
            """
            Warning: 12 events lost, so the sums may be too low.
            42 events from 2026-12-21 03:40:01 to 03:40:43

              PROGRAM  USER  PIDS WRITES WRITTEN READS FAILED FIRST    LAST     ACTIVITY
            /srv/logs/syslog
              rsyslogd root  812       2  4.2 kB     -      1 03:40:01 03:40:08 ██
            /srv/logs/a to b at offset 3
              bash     alice 3638      1     4 B     1      1 03:40:09 03:40:26  ▄█▂
                created, truncated, renamed, attributes set 5x
            /srv/logs/access
              nginx    33    90        1       ?     1      - 03:40:38 03:40:42      █
                created, attributes set
            7 more rows, 1 with writes; see --top
            """);
  }

  @Test
  void regroups() {
    Screen wide = new Screen(Screen.UNLIMITED, false, false);

    assertThat(print(ReportTest.of("whofs-0.1.log", Grouping.PROCESS), wide, 99))
        .containsSubsequence(
            "\nrsyslogd (root)\n  /srv/logs/syslog ",
            "\nbash (alice)\n  /srv/logs/a to b at offset 3 ",
            "\n  /srv/logs/new ");
    assertThat(print(ReportTest.of("whofs-0.1.jsonl", Grouping.HOST), wide, 99))
        .contains("== web1 ==\n/srv/logs/syslog\n  rsyslogd");
  }

  @Test
  void doesNotGiveLocalNamesToTheUsersOfAnotherHost() {
    Screen wide = new Screen(Screen.UNLIMITED, false, false);

    assertThat(print(ReportTest.of("whofs-0.1.jsonl", Grouping.FILE), wide, 99))
        .contains(" 1000 ")
        .doesNotContain("alice");
  }

  @Test
  void colourChangesNothingElse() {
    Report report = ReportTest.of("loggedfs-0.9.log", Grouping.FILE);
    String coloured = print(report, new Screen(80, true, true), 99);

    assertThat(coloured).contains("\033[32m4 B\033[0m");
    assertThat(coloured.replaceAll("\033\\[\\d+m", ""))
        .isEqualTo(print(report, new Screen(80, false, true), 99));
  }

  @Test
  void fitsAHeightAndSaysWhatIsLeftOut() {
    Report report = ReportTest.of("loggedfs-0.9.log", Grouping.FILE);

    assertThat(table(report, new Screen(120, false, true)).within(8, 99))
        .hasSize(8)
        .endsWith("39 more rows, 1 with writes; see --top");
  }

  @Test
  void measuresWideAndCombiningCharacters() {
    assertThat(Screen.width("日本e\u0301")).isEqualTo(5);
    assertThat(new Screen(80, false, true).keepEnd("/日本語", 4)).isEqualTo("…語");
  }

  @Property(seed = "1", edgeCases = EdgeCasesMode.NONE)
  void anyNameIsHarmlessAndFitsAnyWidth(
      @ForAll(supplier = AwkwardNames.class) String name,
      @ForAll @IntRange(min = 1, max = 30) int repeats,
      @ForAll @IntRange(min = 20, max = 200) int columns,
      @ForAll Grouping grouping,
      @ForAll boolean unicode) {
    String text = name.repeat(repeats);
    Report report = new Report(grouping, host -> true);
    report.add(Event.lost(Long.MAX_VALUE, Origin.UNKNOWN));
    for (Operation op : List.of(Operation.WRITE, Operation.RENAME, Operation.CHMOD)) {
      Caller caller = new Caller(4_000_000 + report.size(), 1, text, 5, 5, null);
      Event.Builder event = Event.of(op, "/" + text).to("/日本語" + text).size(123_456);
      report.add(
          event.build(report.size() * 99_000_000_000L, caller, new Origin(text, null, null)));
    }
    List<String> lines = new ArrayList<>();
    new Table(report, new Screen(columns, false, unicode), ZoneOffset.UTC, uid -> text)
        .print(99, lines::add);

    assertThat(lines).hasSizeGreaterThan(5);
    for (String line : lines) {
      assertThat(Screen.width(line)).isLessThanOrEqualTo(columns);
      assertThat(line.codePoints())
          .noneMatch(c -> Escapes.isControl(c) || Names.isRawByte(c) || (!unicode && c > '~'));
    }
  }
}
