package whofs.content;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.linux.Fd;
import whofs.source.EventSink;

class ReadBackTest {
  private final List<Event> shown = new ArrayList<>();

  private static Event now(Event.Builder event) {
    return event.build(Event.now(), Caller.UNKNOWN, Origin.UNKNOWN);
  }

  @Test
  void aFileThatIsWrittenAndRotatedBetweenTwoPollsShowsOnce(@TempDir Path temporary)
      throws IOException {
    Path log = temporary.toRealPath().resolve("log");
    Path rotated = log.resolveSibling("log.1");
    ReadBack reader =
        new ReadBack(
            new ContentSettings(true, null, false, false),
            new ContentStage.Context(
                Origin.UNKNOWN,
                new EventSink(Origin.UNKNOWN, shown::add, warning -> {}),
                path -> true),
            Fd::locateAbsolute,
            Set.of(log.toString()),
            shown::add);
    reader.start();
    Files.createFile(log);
    reader.accept(now(Event.of(Operation.CREATE, log.toString())));
    reader.poll(0);
    long afterFirstPoll = Event.now() + 1;
    Files.writeString(log, "once\n", StandardOpenOption.APPEND);
    reader.accept(now(Event.of(Operation.WRITE, log.toString())));
    reader.releaseBefore(Long.MAX_VALUE);

    Files.move(log, rotated);
    Files.createFile(log);
    reader.poll(afterFirstPoll + ContentStage.SETTLE_MICROS);
    reader.accept(now(Event.of(Operation.RENAME, log.toString()).to(rotated.toString())));
    reader.accept(now(Event.of(Operation.CREATE, log.toString())));
    reader.finish();

    assertThat(shown).map(event -> event.content().line()).containsExactly("once");
  }
}
