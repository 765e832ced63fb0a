package whofs.log.read;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.Size;
import org.junit.jupiter.api.Test;
import whofs.event.Event;

class LoggedFsLinesTest {
  private static final String START =
      "2026-12-21 03:00:00,000 INFO [default] LoggedFS starting at /m.";

  private static String by(int pid, String message) {
    return Reading.line("03:00:01,000", message).replace("pid = 7", "pid = " + pid);
  }

  @Test
  void joinsLinesAcrossThoseOfOtherProcessesAndKeepsTheOrder() {
    Reading reading =
        Reading.of(
            by(1, "write 9 bytes to /m/a at offset 0"),
            by(2, "write 8 bytes to /m/a at offset 0"),
            by(3, "getattr /m/a"),
            by(2, "8 bytes written to /m/a at offset 0"),
            by(1, "5 bytes written to /m/a at offset 0"));

    assertThat(reading.events())
        .extracting(event -> event.caller().pid(), Event::requested, Event::size)
        .containsExactly(tuple(1, 9L, 5L), tuple(2, 8L, 8L), tuple(3, -1L, -1L));
  }

  /** Each process in turn logs a request, or the result of its last one. */
  @Property(seed = "1", tries = 200)
  void joinsEachResultToItsRequestInAnyInterleaving(
      @ForAll @Size(max = 40) List<@IntRange(min = 1, max = 3) Integer> turns) {
    List<String> lines = new ArrayList<>();
    List<Long> sizes = new ArrayList<>();
    Map<Integer, Integer> waiting = new HashMap<>();
    for (int pid : turns) {
      Integer request = waiting.remove(pid);
      if (request == null) {
        waiting.put(pid, sizes.size());
        sizes.add(-1L);
        lines.add(by(pid, "write 99 bytes to /m/a at offset 0"));
      } else {
        sizes.set(request, (long) lines.size());
        lines.add(by(pid, lines.size() + " bytes written to /m/a at offset 0"));
      }
    }

    assertThat(Reading.of(lines.toArray(String[]::new)).events())
        .extracting(Event::size)
        .containsExactlyElementsOf(sizes);
  }

  @Test
  void theSameNameIsReadAnewWhenLoggedFsTakesOverTheLog() {
    String line = by(1, "getattr /m/a").replace(" sh ", " a\\x41 ");

    assertThat(Reading.of(line, START, line).events())
        .extracting(event -> event.caller().comm())
        .containsExactly("aA", "a\\x41");
  }

  @Test
  void aFailedReadIsOneFailure() {
    String request = by(1, "read 9 bytes from /m/a at offset 0");

    assertThat(Reading.of(request, request.replace("SUCCESS", "FAILURE")).events())
        .extracting(Event::failed)
        .containsExactly(true);
  }

  @Test
  void aWriteWithNoResultIsUnfinished() {
    String request = by(1, "write 9 bytes to /m/a at offset 0");

    assertThat(Reading.of(request, request, by(1, "9 bytes written to /m/a at offset 0")).entries())
        .extracting(LogEntry::isUnfinished)
        .containsExactly(true, false);
  }

  @Test
  void aResultThatComesVeryLateStillCountsOnce() {
    String others = (by(2, "getattr /m/b") + "\n").repeat(20_000);
    Reading reading =
        Reading.of(
            by(1, "write 9 bytes to /m/a at offset 0"),
            others,
            by(1, "9 bytes written to /m/a at offset 0"));

    assertThat(reading.events()).hasSize(20_002).filteredOn(event -> event.size() == 9).hasSize(1);
  }

  @Test
  void partsUnescapedPathsAtTheRightPlace() {
    Reading reading =
        Reading.of(
            START,
            by(1, "rename /m/dir to /x to /m/other to /y"),
            by(1, "getattr /m/go to bed"),
            by(1, "symlink from /m/go to bed to up to you"));

    assertThat(reading.events())
        .extracting(Event::path, Event::to)
        .contains(tuple("/m/dir to /x", "/m/other to /y"), tuple("/m/go to bed", "up to you"));
  }

  @Test
  void keepsBackslashesThatWhofsWouldNotHaveWritten() {
    String[] lines =
        Stream.of("/m/by\\x2duuid", "/m/dir\\new\\file", "/m/two\\nlines")
            .map(path -> by(1, "getattr " + path))
            .toArray(String[]::new);

    assertThat(Reading.of(lines).paths())
        .containsExactly("/m/by\\x2duuid", "/m/dir\\new\\file", "/m/two\nlines");
  }

  @Test
  void aMissingProcessNameIsUnknown() {
    String line = by(5, "getattr /m/a");

    assertThat(Reading.of(line.replace(" sh ", "  "), line.replace(" sh ", " (null) ")).events())
        .extracting(event -> event.caller().pid(), event -> event.caller().comm())
        .containsExactly(tuple(5, null), tuple(5, null));
  }

  @Test
  void aLineWithTwoCallersNamesNeither() {
    Reading reading = Reading.of(by(5, "unlink /m/a {SUCCESS} [ pid = 1 init uid = 0 ]"));

    assertThat(reading.events()).isEmpty();
    assertThat(reading.warnings().get(0)).startsWith("skipped 1 torn or foreign line");
  }
}
