package whofs.log.read;

import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.ZoneOffset;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Each step changes the files while the reader waits, so no test depends on timing. */
@Timeout(value = 30, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class FollowingTest implements Logs.Listener {
  @TempDir Path directory;

  private final Queue<Step> steps = new ArrayDeque<>();
  private final List<String> seen = new ArrayList<>();
  private Logs logs;

  private interface Step {
    void run() throws IOException;
  }

  @Override
  public void accept(LogEntry entry) {
    seen.add(entry.event().path());
  }

  @Override
  public void progress(long bytesRead, long totalBytes) {}

  @Override
  public void caughtUp() {
    try {
      if (!steps.isEmpty()) {
        steps.remove().run();
      } else if (seen.contains("/last")) {
        logs.stop();
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private List<String> follow(String... names) {
    List<String> paths = Stream.of(names).map(name -> directory.resolve(name).toString()).toList();
    logs = new Logs(paths, ZoneOffset.UTC, true, this);
    logs.read();
    return seen;
  }

  private static String unlink(String path) {
    return Reading.line("03:00:00,000", "unlink " + path) + "\n";
  }

  private void append(String name, String text) throws IOException {
    Files.writeString(directory.resolve(name), text, CREATE, APPEND);
  }

  private void move(String from, String to) throws IOException {
    Files.move(directory.resolve(from), directory.resolve(to));
  }

  @Test
  void waitsForTheRestOfALine() throws IOException {
    append("log", "");
    steps.add(() -> append("log", unlink("/last").substring(0, 2)));
    steps.add(() -> append("log", unlink("/last").substring(2, 50)));
    steps.add(() -> append("log", unlink("/last").substring(50)));

    assertThat(follow("log")).containsExactly("/last");
    assertThat(logs.warnings()).isEmpty();
  }

  @Test
  void staysWithARotatedFileUntilItsWriterMovesOn() throws IOException {
    append("log", unlink("/1"));
    steps.add(() -> move("log", "log.1"));
    steps.add(() -> append("log", ""));
    steps.add(
        () -> {
          append("log.1", unlink("/2"));
          append("log", unlink("/last"));
        });

    assertThat(follow("log")).containsExactly("/1", "/2", "/last");
  }

  @Test
  void missesNothingInSeveralRotationsAndRepeatsNothing() throws IOException {
    append("log.1", unlink("/0"));
    append("log", unlink("/1"));
    steps.add(
        () -> {
          move("log.1", "log.3");
          move("log", "log.2");
          append("log.1", unlink("/2"));
          append("log", unlink("/last"));
        });

    assertThat(follow("log.1", "log")).containsExactly("/0", "/1", "/2", "/last");
  }

  @Test
  void warnsWhenRotationOutranIt() throws IOException {
    append("log", unlink("/1"));
    steps.add(
        () -> {
          Files.delete(directory.resolve("log"));
          append("log.1", unlink("/2"));
          append("log", unlink("/last"));
        });

    assertThat(follow("log")).containsExactly("/1", "/last");
    assertThat(logs.warnings()).singleElement().asString().contains("may have been missed");
  }

  @Test
  void startsAgainInAFileThatWasEmptiedAndHasGrownSince() throws IOException {
    append("log", unlink("/1"));
    steps.add(() -> Files.writeString(directory.resolve("log"), unlink("/2") + unlink("/last")));

    assertThat(follow("log")).containsExactly("/1", "/2", "/last");
  }

  @Test
  void neitherAQuietLogNorAMissingResultHoldsTheOthersUp() throws IOException {
    append("quiet", "");
    append("log", Reading.line("03:00:00,000", "write 1 bytes to /1 at offset 0") + "\n");
    steps.add(() -> append("log", unlink("/last")));

    assertThat(follow("quiet", "log")).containsExactly("/1", "/last");
  }
}
