package whofs.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.time.Instant;
import java.time.ZonedDateTime;
import java.time.temporal.ChronoUnit;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.cli.Quantities.TimeSpan;
import whofs.error.UserError;

class TimeSpanTest {
  private static final ZonedDateTime NOW =
      ZonedDateTime.parse("2026-12-21T12:00+01:00[Europe/Berlin]");

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          today                      | 2026-12-20T23:00:00Z     | 86400000000
          Yesterday                  | 2026-12-19T23:00:00Z     | 86400000000
          2026-10-25                 | 2026-10-24T22:00:00Z     | 90000000000
          9:30                       | 2026-12-21T08:30:00Z     | 1000000
          yesterday 09:30:05         | 2026-12-20T08:30:05Z     | 1000000
          2026-12-01 03:40:33,428    | 2026-12-01T02:40:33.428Z | 1000
          2026-12-01T03:40:33-05:00  | 2026-12-01T08:40:33Z     | 1000000
          2026-12-01T03:40:33.123456Z| 2026-12-01T03:40:33.123456Z | 1
          @86400                     | 1970-01-02T00:00:00Z     | 1000000
          now                        | 2026-12-21T11:00:00Z     | 1
          10m                        | 2026-12-21T10:50:00Z     | 1
          -1h30m                     | 2026-12-21T09:30:00Z     | 1
          2 days ago                 | 2026-12-19T11:00:00Z     | 1
          """)
  void readsDatesTimesAndAges(String text, Instant first, long length) {
    long micros =
        ChronoUnit.SECONDS.between(Instant.EPOCH, first) * 1_000_000 + first.getNano() / 1000;

    assertThat(TimeSpan.parse("--since", text, NOW))
        .isEqualTo(new TimeSpan(micros, micros + length - 1));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "",
        "1430",
        "2026",
        "soon",
        "10x",
        "25:00",
        "2026-02-30",
        "01/02/2026",
        "999999999w"
      })
  void refusesTheRestWithExamples(String text) {
    assertThatThrownBy(() -> TimeSpan.parse("--since", text, NOW))
        .isInstanceOf(UserError.class)
        .hasMessageContainingAll("--since '" + text + "' is not a time", "10m");
  }

  @ParameterizedTest
  @ValueSource(strings = {"90", "1.5m", "1m30", "90000ms", "1 min 30 SECONDS"})
  void anAgeAndADurationHaveOneGrammar(String text) {
    assertThat(Quantities.duration(text)).hasSeconds(90);
    assertThat(TimeSpan.parse("--since", text, NOW).first())
        .isEqualTo((NOW.toEpochSecond() - 90) * 1_000_000);
  }
}
