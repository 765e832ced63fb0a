package whofs.log;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;

class EventLogTest {
  private static final class FaultyFormat implements EventFormat {
    @Override
    public List<String> lines(Event event) {
      if ("/bad".equals(event.path())) {
        throw new IllegalStateException("no line for it");
      }
      return List.of(event.op() == Operation.LOST ? "gap of " + event.size() : event.path());
    }

    @Override
    public String warning(long micros, String message) {
      return message;
    }

    @Override
    public String start(long micros, RunDescription run) {
      return run.words();
    }

    @Override
    public String end(long micros, EventLog.Totals totals) {
      return totals.words();
    }
  }

  @Test
  void anEventThatMeetsAFaultCountsAsLost(@TempDir Path directory) {
    Path file = directory.resolve("who.log");
    List<String> warnings = new CopyOnWriteArrayList<>();
    Sink sink = FileSink.open(file.toString(), "-l", new Rotation(1000, 1), warnings::add);
    EventLog log =
        new EventLog(
            new EventLog.Settings(
                new FaultyFormat(),
                List.of(sink),
                null,
                Backpressure.BOUNDED,
                Origin.UNKNOWN,
                false),
            warnings::add);
    log.start();

    for (String path : List.of("/first", "/bad", "/last")) {
      log.accept(Event.of(Operation.MKDIR, path).build(0, Caller.UNKNOWN, Origin.UNKNOWN));
    }

    assertThat(log.finish(Duration.ofMinutes(1))).isTrue();
    assertThat(file)
        .content()
        .satisfies(
            text ->
                assertThat(text.lines()).containsExactlyInAnyOrder("/first", "gap of 1", "/last"));
    assertThat(log.totals()).isEqualTo(new EventLog.Totals(2, 1));
    assertThat(log.backlog()).isZero();
    assertThat(warnings).singleElement().asString().contains("lost to an internal error");
  }
}
