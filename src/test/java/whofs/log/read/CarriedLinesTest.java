package whofs.log.read;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.Chars;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.StringLength;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.text.Names;

/** A log gives the same events after it has passed through other tools, a page or a mail. */
class CarriedLinesTest {
  private static final String TEXT = Reading.sample("whofs-0.1.log");
  private static final String JSON = Reading.sample("whofs-0.1.jsonl");

  private static String quoted(String line) {
    return '"' + line.replace("\\", "\\\\").replace("\"", "\\\"") + '"';
  }

  private static Reading read(String log, UnaryOperator<String> change) {
    return Reading.of(log.lines().map(change).toArray(String[]::new));
  }

  private static void assertSameEvents(Reading reading, String clean) {
    assertThat(reading.warnings()).isEmpty();
    assertThat(reading.events()).isNotEmpty().isEqualTo(Reading.of(clean).events());
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "    ",
        "\t",
        "\u00a0\u00a0",
        "> ",
        ">>> ",
        "> >   ",
        "# ",
        "who.log:",
        "/var/log/who.log.1:12:",
        "./my logs/who.log-12-",
        "     12\t",
        "2026-12-21T08:00:00.100000000Z ",
        "[pod/web-1/whofs] ",
        "[pod/web-1/whofs] 2026-12-21T08:00:00.1Z ",
        "2026-12-21T08:00:00.1Z stdout F ",
        "web-1  | ",
        "\033[35mwho.log\033[m\033[K:"
      })
  void findsTheEventBehindAnyLabel(String label) {
    for (String log : List.of(TEXT, JSON)) {
      assertSameEvents(read(log, line -> label + line), log);
    }
  }

  @Test
  void aLabelIsNotKeptInTheSpelling() {
    String line = Reading.line("03:00:00,000", "unlink /a");

    assertThat(Reading.of("who.log:1:" + line).entries().get(0).lines()).containsExactly(line);
  }

  @ParameterizedTest
  @ValueSource(strings = {"Dec 21 03:40:33", "2026-12-21T03:40:33.4+00:00"})
  void aSyslogPrefixCountsBehindALabelToo(String stamp) {
    String prefix = "/var/log/syslog:7:" + stamp + " web1 ";
    String line = Reading.line("03:00:00,000", "unlink /a");

    assertThat(
            Reading.of(prefix + "whofs[1]: " + line, prefix + "sshd[2]: Invalid user " + line)
                .events())
        .extracting(event -> event.origin().host())
        .containsExactly("web1");
  }

  @Test
  void readsTheJsonOfDockerAndOfTheJournal() {
    for (String log : List.of(TEXT, JSON)) {
      assertSameEvents(
          read(
              log,
              line ->
                  "{\"log\":"
                      + quoted(line).replaceFirst("\"$", "\\\\r\\\\n\"")
                      + ",\"stream\":\"stdout\"}"),
          log);
      assertSameEvents(read(log, line -> "{\"_PID\":\"1\",\"MESSAGE\":" + quoted(line) + "}"), log);
      assertSameEvents(
          read(log, line -> "{\n\t\"MESSAGE\" : " + quoted(line) + ",\n\t\"_PID\" : \"1\"\n}"),
          log);
    }
  }

  @Test
  void theJournalGivesTheHostAndItsQuotationsAreForeign() {
    String line = Reading.line("03:00:00,000", "unlink /a");
    Reading reading =
        read(
            line + "\nInvalid user: " + line,
            text -> "{\"_HOSTNAME\":\"web1\",\"MESSAGE\":" + quoted(text) + "}");

    assertThat(reading.events()).extracting(event -> event.origin().host()).containsExactly("web1");
  }

  @Test
  void dropsColours() {
    assertSameEvents(
        read(TEXT, line -> line.replaceAll("/|pid|:", "\033[01;31m\033[K$0\033[m\033[K")), TEXT);
  }

  @ParameterizedTest
  @ValueSource(strings = {"-M", "-C", "--tab", "-s", "-sc", "-cC"})
  void readsWhatJqPrints(String option, @TempDir Path directory) throws IOException {
    Path log = Files.write(directory.resolve("log"), Names.encode(JSON));
    Process jq = new ProcessBuilder("jq", option, ".", log.toString()).start();

    assertSameEvents(Reading.ofBytes(jq.getInputStream().readAllBytes()), JSON);
  }

  @Property(seed = "3", tries = 100)
  void noNameEndsAnElementOfAnArrayOnOneLine(
      @ForAll @StringLength(max = 12) @Chars({'"', '\\', ',', '[', ']', '{', '}'}) String name) {
    String event = JSON.lines().filter(line -> line.contains("\"path\"")).findFirst().orElseThrow();
    String named =
        event.replace(
            "\"path\":\"", "\"path\":" + quoted("/" + name + "/").replaceFirst("\"$", "x"));

    assertSameEvents(
        Reading.of("[" + named + "," + named + "]", named), String.join("\n", named, named, named));
  }

  @Test
  void anArrayOnOneLineMayBeLongerThanALine() {
    String log = JSON.lines().findFirst().orElseThrow().concat("\n").repeat(10_000);
    String array = log.lines().collect(Collectors.joining(",", "[", "]"));

    assertThat(array.length()).isGreaterThan(LineSplitter.MAX_BYTES);
    assertSameEvents(Reading.of(array), log);
  }

  @Test
  void readsArraysThatFollowEachOtherAndSaysWhyNotElsewhere() {
    String array = JSON.lines().collect(Collectors.joining(",", "[", "]"));

    assertSameEvents(Reading.of(array, array), JSON + JSON);
    assertThat(Reading.of("[{\"torn", array).events()).isEqualTo(Reading.of(JSON).events());
    assertThat(Reading.of("> " + array).warnings()).anyMatch(text -> text.contains("jq -c '.[]'"));
  }

  @Test
  void saysThatLinesEndInABareCarriageReturn() {
    for (String log : List.of(TEXT, JSON)) {
      assertThat(Reading.of(log.replace('\n', '\r')).warnings())
          .anyMatch(text -> text.contains("bare carriage return"));
    }
    assertThat(Reading.of("[#]\r[##]").warnings())
        .isNotEmpty()
        .noneMatch(text -> text.contains("carriage"));
  }

  @Property(seed = "1", tries = 50)
  void joinsLinesThatAreWrappedWithABackslash(
      @ForAll @IntRange(min = 10, max = 150) int width, @ForAll boolean mail) {
    for (String log : List.of(TEXT.replaceAll(".* warning: .*\n", ""), JSON)) {
      String margin = mail ? "> " : "";

      assertSameEvents(
          read(
              log,
              line -> margin + line.replaceAll("(.{" + width + "})(?=.)", "$1\\\\\n" + margin)),
          log);
    }
  }

  @Test
  void whatIsTornCostsNoOtherEvent() {
    String line = Reading.line("03:00:00,000", "unlink /a");
    String diff = "2026-12-21 03:00:00,000 INFO [default] diff: +ls \\\\";
    Reading reading =
        Reading.of("{", "\"op\": \"write\",", line, "ls /srv \\", line, diff, line, "{");

    assertThat(reading.events())
        .extracting(event -> event.action() == null ? event.path() : event.action().diff())
        .containsExactly("/a", "/a", List.of("+ls \\"), "/a");
    assertThat(reading.warnings()).singleElement().asString().matches("skipped 4 .* at line 1");
  }

  @Test
  void turnsRoundALogThatIsNewestFirst() {
    String instant =
        Reading.line("03:00:00,000", "write 6 bytes to /a at offset 0")
            + "\n"
            + Reading.line("03:00:00,000", "6 bytes written to /a at offset 0")
            + "\n";
    for (String log : List.of(TEXT, JSON, instant, instant.repeat(20))) {
      List<String> lines = new ArrayList<>(log.lines().toList());
      Collections.reverse(lines);

      assertSameEvents(Reading.of(lines.toArray(String[]::new)), log);
    }
  }

  @Test
  void refusesToTurnRoundAHugeLog() {
    String folded = "Dec 21 03:40:33 web1 whofs: message repeated 99999 times: [ %s]";
    Reading reading =
        Reading.of(
            Stream.of("03:00:03,000", "03:00:02,000", "03:00:01,000")
                .map(time -> folded.formatted(Reading.line(time, "unlink /a")))
                .collect(
                    Collectors.joining(
                        "\n", Reading.line("03:00:04,000", "unlink /a") + "\n", "")));

    assertThat(reading.events()).isEmpty();
    assertThat(reading.failures()).singleElement().asString().contains("newest first", "'tac'");
  }

  @Test
  void aLogThatIsCutBetweenARequestAndItsResultKeepsItsOrder() {
    String result = Reading.line("03:00:00,000", "6 bytes written to /a at offset 0") + "\n";
    String rewrite =
        Reading.line("03:00:00,000", "write 6 bytes to /a at offset 0") + "\n" + result;
    for (String time : List.of("03:00:00,000", "03:00:00,001")) {
      assertThat(
              Reading.of(result + rewrite.repeat(50) + Reading.line(time, "unlink /last")).paths())
          .hasSize(52)
          .endsWith("/last");
    }
  }

  @Property(seed = "2", tries = 30)
  void anIndentedWrapGainsNoSpaceAndIsSaidToBeDoubtful(
      @ForAll @IntRange(min = 30, max = 60) int width) {
    String log =
        Reading.line("03:00:00,000", "rename /srv/app/old.txt to /srv/app/new.txt")
            .replace("= 7", "= 3463");
    Reading reading = Reading.of(log.replaceAll("(.{" + width + "})(?=.)", "$1\\\\\n    "));

    assertThat(reading.events()).hasSize(1).isEqualTo(Reading.of(log).events());
    assertThat(reading.warnings())
        .hasSizeLessThan(2)
        .allMatch(text -> text.contains("may hide a space"));
  }

  @Test
  void readsAMessageThatTheJournalGivesAsBytes() {
    String line = Reading.line("03:00:00,000", "unlink /a");

    assertSameEvents(
        Reading.of("{\"MESSAGE\":" + Arrays.toString(Names.encode("\033[1m" + line)) + "}"), line);
  }
}
