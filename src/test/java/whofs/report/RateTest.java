package whofs.report;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.Size;
import org.junit.jupiter.api.Test;
import whofs.report.Row.Rate;

class RateTest {
  private static final long SECOND = 1_000_000;

  @Test
  void aYoungRowIsAveragedOverItsOwnLife() {
    Rate rate = new Rate(100 * SECOND);
    rate.add(100 * SECOND, 300);
    assertThat(rate.perSecond(100 * SECOND + 1)).isEqualTo(300);
    rate.add(101 * SECOND, 100);

    assertThat(rate.perSecond(102 * SECOND)).isEqualTo(200);
    assertThat(rate.perSecond(112 * SECOND)).isZero();
  }

  @Property(seed = "1")
  void itIsTheMeanOfTheLastWholeSecondsInAnyOrder(
      @ForAll @Size(max = 40) List<@IntRange(min = 100, max = 130) Integer> seconds,
      @ForAll @IntRange(min = 130, max = 145) int now) {
    Rate rate = new Rate(0);
    seconds.forEach(second -> rate.add(second * SECOND + 5, second * 10L));
    long recent =
        seconds.stream()
            .filter(second -> second < now && second >= now - Rate.SECONDS)
            .mapToLong(second -> second * 10L)
            .sum();

    assertThat(rate.perSecond(now * SECOND + 7)).isEqualTo(recent / Rate.SECONDS);
  }
}
