package whofs.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.time.Duration;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.error.UserError;
import whofs.text.AwkwardNames;

class QuantitiesTest {
  @ParameterizedTest
  @CsvSource({
    "1024, 1024",
    "1k, 1024",
    "1.5K, 1536",
    "10M, 10485760",
    "10MB, 10485760",
    "10 MiB, 10485760",
    "2G, 2147483648",
    "1T, 1099511627776",
    "999999999999T, 9223372036854775807"
  })
  void readsSizes(String text, long bytes) {
    assertThat(Quantities.size(text)).isEqualTo(bytes);
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "0", "1023", "0.5K", "-1M", "M", "1X", "1e6", "1M1K", "1,5M"})
  void refusesOtherSizes(String text) {
    assertThatThrownBy(() -> Quantities.size(text))
        .isInstanceOf(UserError.class)
        .hasMessageContainingAll("'" + text + "'", "10M");
  }

  @ParameterizedTest
  @CsvSource({
    "30, PT30S",
    "30s, PT30S",
    "250ms, PT0.25S",
    "0.5s, PT0.5S",
    "5m, PT5M",
    "1h30m, PT1H30M",
    "2 d, P2D",
    "3650d, P3650D"
  })
  void readsDurations(String text, Duration expected) {
    assertThat(Quantities.duration(text)).isEqualTo(expected);
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "0", "0s", "-5s", "s", "5x", "5sx", "1:30", "3651d", "999999999999d"})
  void refusesOtherDurations(String text) {
    assertThatThrownBy(() -> Quantities.duration(text))
        .isInstanceOf(UserError.class)
        .hasMessageContainingAll("'" + text + "'", "30s");
  }

  @Property(seed = "1")
  void thePartsOfADurationAddUp(
      @ForAll @IntRange(max = 999) int hours,
      @ForAll @IntRange(max = 999) int minutes,
      @ForAll @IntRange(min = 1, max = 9999) int millis) {
    assertThat(Quantities.duration(hours + "h" + minutes + "m" + millis + "ms"))
        .isEqualTo(Duration.ofHours(hours).plusMinutes(minutes).plusMillis(millis));
  }

  @Property(seed = "1")
  void aRefusalCannotDriveTheTerminal(@ForAll(supplier = AwkwardNames.class) String junk) {
    assertThatThrownBy(() -> Quantities.size("!" + junk))
        .isInstanceOf(UserError.class)
        .message()
        .doesNotContainPattern("\\p{Cc}");
    assertThatThrownBy(() -> Quantities.duration("!" + junk))
        .isInstanceOf(UserError.class)
        .message()
        .doesNotContainPattern("\\p{Cc}");
  }
}
