package whofs.log;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Instant;
import java.time.OffsetDateTime;
import java.time.ZoneId;
import java.time.format.DateTimeFormatter;
import java.time.temporal.ChronoUnit;
import java.util.TimeZone;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.constraints.LongRange;
import org.junit.jupiter.api.Test;

class TimestampsTest {
  private static final DateTimeFormatter TEXT =
      DateTimeFormatter.ofPattern("uuuu-MM-dd HH:mm:ss,SSS");
  private static final DateTimeFormatter RFC_3339 =
      DateTimeFormatter.ofPattern("uuuu-MM-dd'T'HH:mm:ss.SSSSSSxxx");

  private static void assertAgreesWithJavaTime(String zone, long... times) {
    Timestamps timestamps = new Timestamps(TimeZone.getTimeZone(zone));
    for (long micros : times) {
      OffsetDateTime time =
          OffsetDateTime.ofInstant(Instant.EPOCH.plus(micros, ChronoUnit.MICROS), ZoneId.of(zone));
      StringBuilder out = new StringBuilder();
      timestamps.appendText(out, micros);
      timestamps.appendRfc3339(out.append('|'), micros);
      assertThat(out).hasToString(TEXT.format(time) + "|" + RFC_3339.format(time));
    }
  }

  @Property(seed = "1")
  void agreesWithJavaTimeInAnyOrder(
      @ForAll("zones") String zone, @ForAll @LongRange(max = 2_100_000_000_000_000L) long micros) {
    assertAgreesWithJavaTime(zone, micros, micros + 1, micros + 1_000_000, micros - 1);
  }

  @Provide
  Arbitrary<String> zones() {
    return Arbitraries.of("UTC", "Europe/Paris", "America/St_Johns", "Asia/Kathmandu");
  }

  @Test
  void followsTheChangeToSummerTime() {
    long change = Instant.parse("2026-03-29T01:00:00Z").toEpochMilli() * 1000;
    assertAgreesWithJavaTime("Europe/Paris", change - 1, change);
  }
}
