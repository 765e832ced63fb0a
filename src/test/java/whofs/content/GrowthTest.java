package whofs.content;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.TreeMap;
import org.junit.jupiter.api.Test;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;

/**
 * The first growth has a line whose notification is late, and each later one has a line and a
 * notification.
 */
class GrowthTest {
  @Test
  void inABurstALateWriterStaysACandidate() {
    assertThat(fourthGrowth(40).writers).map(Caller::pid).containsExactly(4, 5);
  }

  @Test
  void afterAPauseANotificationForEachLineSettlesIt() {
    assertThat(fourthGrowth(20_000).writers).map(Caller::pid).containsExactly(4);
  }

  private static Growth fourthGrowth(long microsApart) {
    Growth last = growth("one\ntwo\n", Event.now(), 1);
    for (int pid = 2; pid <= 4; pid++) {
      Growth next = growth("line\n", last.lookedAt + microsApart, pid);
      next.follow(last);
      last = next;
    }
    last.addIfInDoubt(writeBy(5));
    return last;
  }

  private static Growth growth(String text, long lookBeganAt, int notifiedPid) {
    Growth growth =
        new Growth(
            0, text.length(), lookBeganAt, text.getBytes(UTF_8), Event.UNKNOWN, new TreeMap<>());
    growth.addNotified(writeBy(notifiedPid));
    return growth;
  }

  private static Write writeBy(int pid) {
    return new Write(
        Event.of(Operation.WRITE, "/log")
            .build(0, new Caller(pid, pid, "app", 0, 0, null), Origin.UNKNOWN));
  }
}
