package whofs.filter;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;

class DropCounterTest {
  private final DropCounter counter =
      new DropCounter(
          new EventFilter()
              .requireImplicitly(event -> event.op() != Operation.RELEASE)
              .require("--op write", event -> event.op() == Operation.WRITE)
              .excludePaths("--exclude tmp", new Glob("tmp", List.of())));

  private boolean offer(Operation op, String path) {
    return counter.test(Event.of(op, path).build(0, Caller.UNKNOWN, Origin.UNKNOWN));
  }

  @Test
  void namesEachFilterWithItsCount() {
    offer(Operation.READ, "/srv/a");
    offer(Operation.WRITE, "/srv/tmp/a");
    offer(Operation.WRITE, "/srv/tmp/b");

    assertThat(offer(Operation.LOST, "")).isTrue();
    assertThat(counter.explanation())
        .isEqualTo("no event passed the filters: --exclude tmp dropped 2; --op write dropped 1");
  }

  @Test
  void pointsToADirectoryAboveAllEvents() {
    offer(Operation.WRITE, "/var/tmp/app/jobs.log");
    offer(Operation.WRITE, "/var/tmp/app/tmp/old.txt");

    assertThat(counter.explanation())
        .contains("dropped 2, since it also matches /var/tmp, which is above");
  }

  @Test
  void saysNothingIfNothingCameOrSomethingPassed() {
    assertThat(offer(Operation.RELEASE, "/a")).isFalse();
    assertThat(counter.explanation()).isNull();
    assertThat(offer(Operation.READ, "/a")).isFalse();
    assertThat(offer(Operation.WRITE, "/a")).isTrue();
    assertThat(counter.explanation()).isNull();
  }
}
