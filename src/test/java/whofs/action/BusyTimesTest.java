package whofs.action;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;
import whofs.action.CommandRunner.BusyTimes;

class BusyTimesTest {
  private static final long GRACE = BusyTimes.GRACE_MICROS;

  @Test
  void whatCameBeforeACommandOrBetweenTwoIsNotTheirs() {
    BusyTimes busy = new BusyTimes();
    busy.begin(100);
    busy.begin(150);
    busy.end(200);
    busy.begin(10 * GRACE);

    assertThat(List.of(100L, 199 + GRACE, 10 * GRACE, 99 * GRACE)).allMatch(busy::includes);
    assertThat(List.of(99L, 200 + GRACE, 10 * GRACE - 1)).noneMatch(busy::includes);
  }
}
