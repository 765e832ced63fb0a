package whofs.log.read;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static whofs.log.read.Reading.line;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import whofs.event.Event;

class MergeTest {
  @TempDir Path directory;

  private Path log(String name, String... lines) throws IOException {
    return Files.write(directory.resolve(name), List.of(lines));
  }

  @Test
  void mergesHostsInDifferentZonesByTime() throws IOException {
    Path local = log("a", line("03:00:01,000", "unlink /1"), line("03:00:04,000", "unlink /4"));
    Path tokyo =
        log("b", "2026-12-21T12:00:02+09:00 b whofs: " + line("12:00:02,000", "unlink /2"));
    Path json =
        log("c", "{\"time\":\"2026-12-20T22:00:03-05:00\",\"op\":\"read\",\"path\":\"/3\"}");

    assertThat(Reading.ofFiles(ZoneOffset.UTC, json, tokyo, local).paths())
        .containsExactly("/1", "/2", "/3", "/4");
  }

  @Test
  void aWriteThatARotationCutInTwoCountsOnce() throws IOException {
    Path current = log("who.log", line("03:00:02,000", "4 bytes written to /a at offset 0"));
    Path rotated =
        log(
            "who.log.1",
            line("03:00:01,000", "getattr /a"),
            line("03:00:02,000", "write 4 bytes to /a at offset 0"));

    assertThat(Reading.ofFiles(ZoneOffset.UTC, current, rotated).events())
        .extracting(Event::size)
        .containsExactly(-1L, 4L);
  }

  @Test
  void aFileThatIsNamedTwiceIsReadOnce() throws IOException {
    Path file = log("a", line("03:00:01,000", "unlink /1"));
    Path link = Files.createSymbolicLink(directory.resolve("b"), file);

    assertThat(Reading.ofFiles(ZoneOffset.UTC, file, file, link).events()).hasSize(1);
  }

  @Test
  void timeGoesOnWhenTheClocksGoBack() {
    String log = line("02:59:00,000", "unlink /1") + "\n" + line("02:01:00,000", "unlink /2");
    byte[] bytes = log.replace("12-21", "10-25").getBytes(UTF_8);
    List<Event> events = Reading.ofBytes(ZoneId.of("Europe/Berlin"), bytes).events();

    assertThat(events.get(1).micros() - events.get(0).micros()).isEqualTo(120_000_000);
  }
}
