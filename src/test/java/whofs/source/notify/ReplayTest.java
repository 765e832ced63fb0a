package whofs.source.notify;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Queue;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.event.Via;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Notification;
import whofs.linux.Stat;
import whofs.process.ProcessTable;
import whofs.source.EventSink;
import whofs.source.Scope;

/**
 * Replays notifications that fanotify gave on Linux 7.3, on a directory in which the same has been
 * done. A line has the mask, the pid, the inode, and each directory and name. Labels stand for the
 * file handles.
 */
final class ReplayTest {
  @TempDir Path top;

  private final Recording recording = new Recording();
  private final List<Event> events = new ArrayList<>();
  private NotificationProcessor processor;

  /** Gives what the test has queued, and knows inodes by the test's labels. */
  private static final class Recording implements Notifier {
    final Map<String, Fd> files = new HashMap<>();
    final Queue<List<Notification>> batches = new ArrayDeque<>();

    @Override
    public Via via() {
      return Via.FANOTIFY;
    }

    @Override
    public Fd fd() {
      return Fd.borrow(-1);
    }

    @Override
    public String watch(Fd file, Stat stat, String path) throws ErrnoException {
      return keyOf(file, stat);
    }

    @Override
    public String keyOf(Fd file, Stat stat) throws ErrnoException {
      for (Map.Entry<String, Fd> each : files.entrySet()) {
        if (each.getValue().stat().isSameFile(stat)) {
          return each.getKey();
        }
      }
      throw new AssertionError(file.path() + " has no label");
    }

    @Override
    public Fd locate(String key) {
      return files.get(key).share();
    }

    @Override
    public boolean read(List<Notification> into) {
      return !batches.isEmpty() && into.addAll(batches.remove());
    }

    @Override
    public String queueLimit() {
      return "the limit";
    }

    @Override
    public void unwanted(Notification write) {}
  }

  @AfterEach
  void close() {
    recording.files.values().forEach(Fd::close);
  }

  @Test
  void aSaveByRenameReplacesTheOldFile() throws IOException {
    append("conf", "old");
    start();
    append("tmp", "new");
    Files.move(top.resolve("tmp"), top.resolve("conf"), StandardCopyOption.ATOMIC_MOVE);

    replay(
        "MODIFY|CLOSE_WRITE|CREATE 71 new top tmp",
        "RENAME 71 new top tmp top conf",
        "ATTRIB|DELETE_SELF 71 old");

    assertThat(summaries())
        .containsExactly("71 create tmp", "71 write tmp", "71 release tmp", "71 rename tmp conf");
    assertThat(events.get(1).effect().grew()).isEqualTo(1);
    assertThat(events.get(3).effect().replaced()).isTrue();
  }

  @Test
  void aWriteBelowARenamedDirectoryHasTheNewPath() throws IOException {
    label(Files.createDirectory(top.resolve("a")), "dir");
    append("a/log", "log");
    start();
    Files.move(top.resolve("a"), top.resolve("b"));
    append("b/log", "log");

    replay("RENAME|IS_DIRECTORY 71 dir top a top b", "MODIFY|CLOSE_WRITE 72 log dir log");

    assertThat(summaries()).containsExactly("71 rename a b", "72 write b/log", "72 release b/log");
  }

  /** The second notification is read only by the drain that follows the first one's stat. */
  @Test
  void growthThatAnotherWriterHasAPartInIsNobodysAlone() throws IOException {
    append("log", "log");
    start();
    append("log", "log");
    append("log", "log");
    recording.batches.add(parse("MODIFY|CLOSE_WRITE 71 log top log"));
    processor.drain();

    recording.batches.add(parse("MODIFY|CLOSE_WRITE 72 log top log"));
    processor.work();

    assertThat(summaries()).startsWith("71 write log");
    assertThat(events.get(0).effect().grew()).isEqualTo(Event.UNKNOWN);
    assertThat(events.get(0).effect().grewTogether()).isEqualTo(2);
  }

  @Test
  void aMergedNotificationGivesItsEventsInTheirLikeliestOrder() throws IOException {
    start();
    append("t", "file");
    Files.delete(top.resolve("t"));

    replay("MODIFY|CLOSE_WRITE|CREATE|DELETE 71 file top t", "ATTRIB|DELETE_SELF 71 file");

    assertThat(summaries())
        .containsExactly("71 create t", "71 write t", "71 release t", "71 unlink t");
  }

  /**
   * The file went from a to b, back, and to b again. The kernel merged the third rename into the
   * first.
   */
  @Test
  void aRenameThatTheKernelSwallowedIsMarkedAsAGap() throws IOException {
    append("a", "file");
    start();
    Files.move(top.resolve("a"), top.resolve("b"));

    replay("RENAME 71 file top a top b", "RENAME 71 file top b top a");

    assertThat(summaries()).containsExactly("71 rename a b", "71 rename b a", "-1 lost ");
  }

  private void start() throws ErrnoException {
    label(top, "top");
    EventSink sink = new EventSink(Origin.UNKNOWN, events::add, warning -> {});
    // Without stores to mappings, the processor starts no thread.
    Scope scope =
        new Scope(
            List.of(top.toString()),
            Set.of(Operation.WRITE),
            (op, path) -> true,
            true,
            false,
            false,
            Scope.Detail.EACH_CALL,
            null);
    Notifiers notifiers = new Notifiers(false, false, scope, MountAbove.NONE, sink);
    notifiers.add(recording);
    processor =
        new NotificationProcessor(
            notifiers,
            new SoleWriter(),
            scope,
            MountAbove.NONE,
            sink,
            new ProcessTable(false, pid -> false));
    processor.start();
    replay();
  }

  private void replay(String... lines) {
    recording.batches.add(parse(lines));
    processor.drain();
    while (processor.isWalking() || !processor.isQueueEmpty()) {
      processor.work();
    }
    processor.checkTree(false);
  }

  private void append(String name, String label) throws IOException {
    label(
        Files.writeString(
            top.resolve(name), "x", StandardOpenOption.CREATE, StandardOpenOption.APPEND),
        label);
  }

  private void label(Path path, String label) throws ErrnoException {
    if (!recording.files.containsKey(label)) {
      recording.files.put(label, Fd.CWD.open(path.toString(), Flags.O_PATH));
    }
  }

  private List<String> summaries() {
    return events.stream()
        .map(
            event ->
                event.caller().pid()
                    + " "
                    + event.op().label()
                    + " "
                    + event.path()
                    + (event.to() == null ? "" : " " + event.to()))
        .map(line -> line.replace(top + "/", ""))
        .toList();
  }

  private static List<Notification> parse(String... lines) {
    return Stream.of(lines)
        .map(line -> Arrays.copyOf(line.split(" "), 7))
        .map(
            words ->
                new Notification(
                    Stream.of(words[0].split("\\|")).mapToInt(ReplayTest::bitOf).sum(),
                    words[3],
                    Objects.toString(words[4], ""),
                    words[2],
                    words[5],
                    Objects.toString(words[6], ""),
                    Integer.parseInt(words[1]),
                    Notification.PIDFD_NOT_ASKED,
                    0))
        .toList();
  }

  private static int bitOf(String name) {
    try {
      return Notification.class.getField(name).getInt(null);
    } catch (ReflectiveOperationException e) {
      throw new AssertionError(name, e);
    }
  }
}
