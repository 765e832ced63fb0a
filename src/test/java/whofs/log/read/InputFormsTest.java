package whofs.log.read;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static whofs.log.read.Reading.line;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.error.UserError;
import whofs.event.Event;

class InputFormsTest {
  private static final String TEXT = line("03:40:33,428", "unlink /a");
  private static final String JSON =
      "{\"time\":\"2026-12-21T03:40:33.428Z\",\"op\":\"unlink\",\"path\":\"/a\"}";

  /** Several buffers long, with characters that a buffer's end can cut in two. */
  private static final String LOG =
      (Reading.sample("whofs-0.1.log")
              + Reading.sample("whofs-0.1.jsonl")
              + line("03:41:00,000", "unlink /" + "\ud83d\udca9é".repeat(2000) + "x")
              + "\n")
          .repeat(5);

  private static final List<Event> EVENTS = Reading.of(LOG).events();

  /** By the real program, one stream for each member. */
  private static byte[] pack(String program, byte[]... members) throws IOException {
    ByteArrayOutputStream all = new ByteArrayOutputStream();
    Path input = Files.createTempFile("whofs", ".log");
    try {
      for (byte[] member : members) {
        Process packer =
            new ProcessBuilder(program, "-c")
                .redirectInput(Files.write(input, member).toFile())
                .start();
        all.write(packer.getInputStream().readAllBytes());
      }
    } finally {
      Files.delete(input);
    }
    return all.toByteArray();
  }

  @ParameterizedTest
  @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE"})
  void encodingsLineEndsAndBlankLinesChangeNothing(String encoding) throws IOException {
    for (String mark : List.of("", "\uFEFF")) {
      byte[] bytes = (mark + LOG.replace("\n", " \r\n\r\n")).getBytes(Charset.forName(encoding));
      for (Reading reading :
          List.of(Reading.ofBytes(bytes), Reading.ofBytes(pack("gzip", bytes)))) {
        assertThat(reading.events()).hasSize(435).isEqualTo(EVENTS);
        assertThat(reading.warnings()).isEmpty();
      }
    }
  }

  @ParameterizedTest
  @EnumSource
  void readsEveryStreamOfACompressedFile(Compression compression) throws IOException {
    byte[] member = LOG.getBytes(UTF_8);
    Reading reading = Reading.ofBytes(pack(compression.label(), member, new byte[0], member));

    assertThat(reading.events()).isEqualTo(Reading.of(LOG + LOG).events());
    assertThat(reading.failures()).isEmpty();
  }

  @ParameterizedTest
  @EnumSource
  void truncatedDataGivesWhatItHasAndSaysSo(Compression compression) throws IOException {
    byte[] whole = pack(compression.label(), LOG.getBytes(UTF_8), LOG.getBytes(UTF_8));
    Reading reading = Reading.ofBytes(Arrays.copyOf(whole, whole.length - 100));

    assertThat(reading.events()).startsWith(EVENTS.subList(0, 200).toArray(Event[]::new));
    assertThat(reading.failures())
        .singleElement()
        .asString()
        .contains(compression.label() + " data is truncated");
  }

  @ParameterizedTest
  @EnumSource
  void corruptDataSaysSo(Compression compression) throws IOException {
    byte[] whole = pack(compression.label(), LOG.getBytes(UTF_8));
    for (int at = 40; at < whole.length - 40; at += whole.length / 10) {
      byte[] damaged = whole.clone();
      damaged[at] ^= 0x55;

      assertThat(Reading.ofBytes(damaged).failures())
          .singleElement()
          .asString()
          .contains(compression.label() + " data is ");
    }
  }

  @Test
  void otherCompressionNamesItsTool() {
    assertThat(Reading.of("\004\"M\030").failures().get(0)).contains("lz4cat");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "Dec 21 03:40:33 web1 whofs[812]:|web1",
        "Dec  1 03:40:33.123456 web1.example.org loggedfs:|web1.example.org",
        "déc. 21 03:40:33 fe80::1 whofs[812]:|fe80::1",
        "Dec 21 03:40:33 web1 user.info whofs:|web1",
        "<14>Dec 21 03:40:33 loggedfs:|",
        "2026-12-21T03:40:33.428113+00:00 web1 whofs[812]:|web1",
        "2026-12-21T09:40:33+0600 web1 whofs[812]:|web1",
        "Mon 2026-12-21 03:40:33 UTC web1 whofs.service[812]:|web1",
        "[  812.123456] web1 whofs[812]:|web1",
        "1797824433.428113 web1 whofs[812]:|web1",
        "<14>1 2026-12-21T03:40:33.428Z web1 whofs 812 - -|web1",
        "<14>1 - - whofs - - [origin ip=\"a\\]b\"][x y=\"z\"]|"
      })
  void readsBothFormatsBehindAPrefix(String prefix, String host) {
    Reading reading = Reading.of(prefix + " " + TEXT, prefix + " " + JSON);

    assertThat(reading.paths()).containsExactly("/a", "/a");
    for (Event event : reading.events()) {
      assertThat(event.origin().host()).isEqualTo(host);
      assertThat(event.micros())
          .isEqualTo(Instant.parse("2026-12-21T03:40:33.428Z").toEpochMilli() * 1000);
    }
  }

  @Test
  void anEventThatAnotherProgramQuotesIsForeign() {
    String prefix = "Dec 21 03:40:33 web1 sshd[5]: Invalid user ";

    assertThat(Reading.of(prefix + TEXT, prefix + JSON, prefix + "x: " + TEXT).events()).isEmpty();
  }

  @Test
  void unfoldsRepeatedMessages() {
    String folded = "Dec 21 03:40:33 web1 whofs: message repeated 3 times: [ " + TEXT + "]";

    assertThat(Reading.of(folded).paths()).containsExactly("/a", "/a", "/a");
  }

  @Test
  void countsTornAndForeignLinesAndGivesTheFirst() {
    Reading reading =
        Reading.of(
            TEXT,
            "",
            "Files of web1",
            TEXT.replace("12-21", "13-41"),
            JSON + JSON,
            JSON.replace("\"/a\"", "5"),
            TEXT + TEXT,
            JSON,
            TEXT.substring(0, 60));

    assertThat(reading.events()).hasSize(2);
    assertThat(reading.warnings())
        .singleElement()
        .asString()
        .matches("skipped 6 torn or foreign lines in .*, the first at line 3");
  }

  @Test
  void ignoresUnknownJsonFields() {
    String more = ",\"x\":{\"path\":[1.5,[]]},\"y\":[{},null],\"z\":99999999999999999999}";

    assertThat(Reading.of(JSON.replace("}", more)).events()).isEqualTo(Reading.of(JSON).events());
  }

  @Test
  void readsJsonThatAPipelineRespelled() {
    String plain = JSON.replace("}", ",\"pid\":7,\"uid\":0}");
    String respelled = JSON.replace("Z", "+0000").replace("}", ",\"pid\":\"7\",\"uid\":0.0}");

    assertThat(Reading.of(respelled).events()).hasSize(1).isEqualTo(Reading.of(plain).events());
  }

  @Test
  void skipsAndCountsLinesOverOneMebibyte() {
    String longest = TEXT.replace("/a", "/a" + "a".repeat(LineSplitter.MAX_BYTES - TEXT.length()));
    Reading reading =
        Reading.of(
            longest, longest.replace("/a", "/ba"), TEXT, "x".repeat(5 * LineSplitter.MAX_BYTES));

    assertThat(reading.events()).hasSize(2);
    assertThat(reading.warnings())
        .singleElement()
        .asString()
        .matches("skipped 2 lines over 1 MiB in .*, the first at line 2");
  }

  @Test
  void passesTheHoleThatCopytruncateLeaves() {
    assertThat(Reading.of("\0".repeat(3 * LineSplitter.MAX_BYTES) + TEXT).paths())
        .containsExactly("/a");
  }

  @Test
  void saysWhenThereAreNoEvents() {
    assertThat(Reading.of().warnings().get(0)).matches("no events in .*; it is empty");
    assertThat(Reading.of("hello").warnings().get(1)).startsWith("no events in ");
    assertThat(Reading.of("2026-01-02 03:04:05  appended  /a  sh[7]  root  2 B").warnings().get(1))
        .contains("brief lines", "--format json");
  }

  @Test
  void refusesWhatIsNotAFile(@TempDir Path directory) {
    assertThatThrownBy(() -> Reading.ofFiles(ZoneOffset.UTC, directory.resolve("no\033pe")))
        .isInstanceOf(UserError.class)
        .hasMessageContaining("no\\x1bpe: No such file");
    assertThatThrownBy(() -> Reading.ofFiles(ZoneOffset.UTC, directory))
        .hasMessageContaining("is a directory");
  }
}
