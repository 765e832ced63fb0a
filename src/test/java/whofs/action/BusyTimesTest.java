package whofs.action;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;

class BusyTimesTest {
  private static final long ECHO = BusyTimes.ECHO_MICROS;

  @Test
  void whatCameBeforeACommandOrBetweenTwoIsNotTheirs() {
    BusyTimes busy = new BusyTimes();
    busy.begin(100);
    busy.begin(150);
    busy.end(200);
    busy.begin(10 * ECHO);

    assertThat(List.of(100L, 199 + ECHO, 10 * ECHO, 99 * ECHO)).allMatch(busy::includes);
    assertThat(List.of(99L, 200 + ECHO, 10 * ECHO - 1)).noneMatch(busy::includes);
  }
}
