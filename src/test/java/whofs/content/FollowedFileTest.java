package whofs.content;

import static java.nio.file.StandardOpenOption.APPEND;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.linux.Fd;

class FollowedFileTest {
  private static final long ROOM = 1024;

  /**
   * The thread was held up after it had read the size, so the look ended after the second write.
   */
  @Test
  void aWriteDuringALookIsNotTakenAsSeenByIt(@TempDir Path directory) throws IOException {
    Path log = Files.writeString(directory.resolve("log"), "first\n").toRealPath();
    OpenFile file = new OpenFile(log.toString(), Fd::locateAbsolute);
    List<Growth> growths = new ArrayList<>();
    FollowedFile followed =
        new FollowedFile(file, 0, new Lines(line -> {}), (same, growth) -> growths.add(growth));

    followed.addNotified(writeBy(1, Event.now()), ROOM);
    Files.writeString(log, "second\n", APPEND);
    followed.addNotified(writeBy(2, growths.get(0).lookBeganAt + 1), ROOM);
    file.forget();

    assertThat(growths)
        .map(growth -> growth.writers.stream().map(Caller::pid).toList())
        .containsExactly(List.of(1), List.of(2));
  }

  private static Write writeBy(int pid, long micros) {
    return new Write(
        Event.of(Operation.WRITE, "/log")
            .build(micros, new Caller(pid, pid, "app", 0, 0, null), Origin.UNKNOWN));
  }
}
