package whofs.log.read;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.event.Event;

/** LoggedFS before 0.9, and loggedfs-python. */
class OlderLogsTest {
  private static final String TAIL = " {SUCCESS} [ pid = 7 sh uid = 0 ]";
  private static final List<String> MESSAGES =
      List.of(
          "write 6 bytes to /m/a\\n at offset 0",
          "6 bytes written to /m/a\\n at offset 0",
          "unlink /m/b");

  @TempDir Path directory;

  private Reading read(String lastWritten, List<String> lines) throws IOException {
    Path log = Files.write(directory.resolve("old.log"), lines);
    Files.setLastModifiedTime(log, FileTime.from(Instant.parse(lastWritten)));
    return Reading.ofFiles(ZoneOffset.UTC, log);
  }

  private static Instant timeOf(Event event) {
    return Instant.ofEpochMilli(event.micros() / 1000);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "08:00:00 (src/loggedfs.cpp:138)|no dates, so it is taken to begin on 2026-12-21",
        "> 08:00:00 (loggedfs-python)|no dates",
        "Dec 21 08:00:00 web1 loggedfs:|no years, so it is taken to be from the year up to 2026-12-21",
        "2026-12-21T09:00:00+01:00 web1 loggedfs[9]:|",
        "1797840000.000000 web1 loggedfs[9]:|",
        "2026-12-21 08:00:00,000 (loggedfs-python)|"
      })
  void readsTheMessagesOfLoggedFsBehindOtherHeaders(String header, String assumed)
      throws IOException {
    List<String> lines = new ArrayList<>(List.of(header + " LoggedFS starting at /m."));
    MESSAGES.forEach(message -> lines.add(header + " " + message + TAIL));
    Reading reading = read("2026-12-21T09:00:00Z", lines);

    assertThat(reading.events())
        .extracting(Event::path, Event::size, OlderLogsTest::timeOf)
        .containsExactly(
            tuple("/m/a\\n", 6L, Instant.parse("2026-12-21T08:00:00Z")),
            tuple("/m/b", -1L, Instant.parse("2026-12-21T08:00:00Z")));
    assertThat(reading.warnings())
        .hasSize(assumed == null ? 0 : 1)
        .allMatch(text -> text.contains(assumed));
  }

  @ParameterizedTest
  @CsvSource({
    "23:59:00 (loggedfs.cpp:1), 00:01:00 (loggedfs.cpp:1)",
    "Dec 31 23:59:00 web1 loggedfs:, Jan  1 00:01:00 web1 loggedfs:"
  })
  void passesMidnightAndTheNewYear(String before, String after) throws IOException {
    Reading reading =
        read(
            "2027-01-01T00:02:00Z",
            List.of(before + " unlink /a" + TAIL, after + " unlink /a" + TAIL));

    assertThat(reading.events())
        .extracting(event -> timeOf(event).toString())
        .containsExactly("2026-12-31T23:59:00Z", "2027-01-01T00:01:00Z");
  }

  @Test
  void onlyLoggedFsMayLeaveTheHeaderOut() {
    assertThat(
            Reading.of("Dec 21 08:00:00 web1 sshd[1]: unlink /a" + TAIL, "unlink /a" + TAIL)
                .events())
        .isEmpty();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      getattr /m/a (fh=-1)|"action":"getattr","param_path":"/m/a"|getattr /m/a
      write 9 bytes to /m/a at offset 2 (fh=5)|"action":"write","param_path":"/m/a","param_buf_len":9,"param_offset":2,"return":6|write 9 bytes to /m/a at offset 2;6 bytes written to /m/a at offset 2
      mknod /m/a 33188|"action":"mknod","param_path":"/m/a","param_mode":33188|mknod /m/a 100644 S_IFREG (normal file creation)
      mkdir /m/d 493|"action":"mkdir","param_path":"/m/d","param_mode":493|mkdir /m/d 755
      chmod /m/a to 33152|"action":"chmod","param_path":"/m/a","param_mode":33152|chmod /m/a to 100600
      chown /m/a to bin(2):[gid: omitted argument](-1)|"action":"chown","param_path":"/m/a","param_uid":2,"param_gid":-1|chown /m/a to 2:-1
      truncate /m/a to 3 bytes (fh=-1)|"action":"truncate","param_path":"/m/a","param_length":3|truncate /m/a to 3 bytes
      rename /m/a to /m/b|"action":"rename","param_old_path":"/m/a","param_new_path":"/m/b"|rename /m/a to /m/b
      link /m/a to /m/b|"action":"link","param_source_path":"/m/a","param_target_path":"/m/b"|hard link from /m/b to /m/a
      symlink from /m/a to /l|"action":"symlink","param_source_path":"/m/a","param_target_path_":"/l"|symlink from /m/l to ?
      """)
  void pythonGivesTheEventsOfWhofs(String text, String json, String same) {
    String header = "2026-12-21 08:00:00,100000000 (loggedfs-python) ";
    String start =
        "{\"time\": \"2026-12-21 08:00:00,100000000\", \"logger\": \"loggedfs-python\", ";
    List<Event> expected =
        Reading.of(
                Stream.of(same.split(";"))
                    .map(message -> Reading.line("08:00:00,100", message))
                    .toArray(String[]::new))
            .events();

    assertThat(expected).hasSize(1);
    assertThat(
            Reading.of(
                    header + "LoggedFS-python starting at /m",
                    header + text + " {SUCCESS} [ pid = 7 sh -c x uid = 0 ] ( r = 6 )")
                .events())
        .isEqualTo(expected);
    assertThat(
            Reading.of(
                    start + "\"msg\": \"LoggedFS-python starting at /m\"}",
                    start
                        + json
                        + ",\"status\":true,\"proc_pid\":7,\"proc_uid\":0,\"proc_cmd\":\"sh -c x\"}")
                .events())
        .isEqualTo(expected);
  }

  @Test
  void pythonKeepsTheErrnoAndNamesNeitherOfTwoCallers() {
    String header = "2026-12-21 08:00:00,100 (loggedfs-python) ";
    Reading reading =
        Reading.of(
            header + "open (-2) /m/a (fh=-2) {FAILURE} [ pid = 7 uid = 3 ] ( OSError = 13 )",
            header + "read 9 bytes from /m/a at offset 0 (fh=5)" + TAIL + " ( r =  )",
            header
                + "unlink /m/a {SUCCESS} [ pid = 1 init uid = 0 ] ( r = "
                + TAIL
                + " ( r = None )");

    assertThat(reading.entries())
        .extracting(entry -> entry.event().result(), LogEntry::isUnfinished)
        .containsExactly(tuple("EACCES", false), tuple(Event.OK, false));
  }
}
