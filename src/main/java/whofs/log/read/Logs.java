package whofs.log.read;

import static whofs.text.Escapes.escape;

import java.time.Duration;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.PriorityQueue;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.error.UserError;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.Stat;

/** Streams the events of several logs, merged by time, in memory that does not grow with them. */
public final class Logs {
  private static final Duration POLL_INTERVAL = Duration.ofMillis(100);

  private final List<LogReader> readers = new ArrayList<>();
  private final Set<String> warnings = new LinkedHashSet<>();
  private final boolean following;
  private final Listener listener;
  private long bytesRead;
  private long totalBytes;
  private boolean totalKnown = true;
  private volatile boolean stopping;

  /** Receives the entries and the progress, on the thread that calls {@link #read}. */
  public interface Listener {
    void accept(LogEntry entry);

    /**
     * Called after each read that returned data. The total is 0 if a log is a pipe, whose size is
     * unknown.
     */
    void progress(long bytesRead, long totalBytes);

    /** Called before each short wait for a log that has nothing more for now. */
    void caughtUp();
  }

  private static final class Stopped extends RuntimeException {
    private static final long serialVersionUID = 1L;
  }

  /**
   * Opens every log now, so that a wrong name is refused before any output. {@code -} is stdin.
   *
   * @param zone of the times in text lines
   */
  public Logs(List<String> names, ZoneId zone, boolean following, Listener listener) {
    this.following = following;
    this.listener = listener;
    Set<List<Long>> inodes = new HashSet<>();
    Set<String> distinct = new LinkedHashSet<>(names);
    for (String name : distinct) {
      // Following who.log.1 beside who.log would read every line again after a rotation.
      String current = name.replaceFirst("[.-][0-9]+$", "");
      LogFile file = open(name, following && (current.equals(name) || !distinct.contains(current)));
      Stat stat = file.stat();
      // "who.log who.log*" must not count who.log twice.
      if (inodes.add(List.of(stat.device(), stat.inode()))) {
        readers.add(new LogReader(file, zone, following));
        totalBytes += stat.size();
        totalKnown &= stat.isRegular();
      } else {
        file.fd().close();
      }
    }
  }

  /** Returns when every log has ended, or soon after {@link #stop}. */
  public void read() {
    Merge merge = new Merge(readers, following);
    PairJoiner joiner = new PairJoiner(listener::accept);
    try {
      while (!merge.ended()) {
        LogEntry entry = merge.next();
        if (entry != null) {
          joiner.add(entry);
        } else if (!merge.ended()) {
          if (following) {
            joiner.idle(System.nanoTime());
          }
          listener.caughtUp();
          merge.await(POLL_INTERVAL);
        }
      }
    } catch (Stopped e) {
      // The entries that were read before the stop are still delivered.
    }
    joiner.finish();
  }

  /** May be called from any thread. */
  public void stop() {
    stopping = true;
  }

  public boolean hadEvents() {
    return readers.stream().anyMatch(LogReader::hadEvents);
  }

  /** Warnings so far: skipped lines, inferred dates, missed rotations and logs without events. */
  public List<String> warnings() {
    List<String> all = new ArrayList<>(warnings);
    readers.forEach(reader -> all.addAll(reader.warnings()));
    return all;
  }

  /** Why logs could not be read to their ends. The events before that point were delivered. */
  public List<String> failures() {
    return readers.stream().map(LogReader::failure).filter(Objects::nonNull).toList();
  }

  private LogFile open(String name, boolean followed) {
    try {
      LogFile file = LogFile.open(name, followed, this::countBytes, warnings::add);
      if (file.stat().isDirectory()) {
        file.fd().close();
        throw UserError.usage(escape(name) + " is a directory; name the log files themselves");
      }
      return file;
    } catch (ErrnoException e) {
      String cure =
          e.isPermissionDenied() ? "run this as the log's owner, or with sudo" : "check the name";
      throw UserError.failed("cannot read " + escape(name) + ": " + e.getMessage() + "; " + cure);
    }
  }

  private void countBytes(int count) {
    if (stopping) {
      throw new Stopped();
    }
    if (count > 0) {
      bytesRead += count;
      listener.progress(bytesRead, totalKnown ? totalBytes : 0);
    }
  }

  /** Merges logs by time. Each keeps its own order, even where its clock went back. */
  private static final class Merge {
    private static final int ENTRIES_BETWEEN_RETRIES = 4096;
    private static final int MAX_POLLED = 16;

    private final boolean following;
    private final PriorityQueue<Head> ready = new PriorityQueue<>(Merge::compare);
    private List<Head> drained = new ArrayList<>();
    private @Nullable Head lastTaken;
    private long entries;

    private static final class Head {
      final LogReader log;
      final int position;
      @Nullable LogEntry entry;
      long micros;
      long firstMicros = Long.MIN_VALUE;

      Head(LogReader log, int position) {
        this.log = log;
        this.position = position;
      }
    }

    Merge(List<LogReader> logs, boolean following) {
      this.following = following;
      logs.forEach(log -> drained.add(new Head(log, drained.size())));
    }

    /** Returns the earliest entry, or null if there is none yet or all logs have ended. */
    @Nullable LogEntry next() {
      if (lastTaken != null) {
        advance(lastTaken);
        lastTaken = null;
      }
      boolean retry = !following || ready.isEmpty() || ++entries % ENTRIES_BETWEEN_RETRIES == 0;
      if (!drained.isEmpty() && retry) {
        List<Head> waiting = drained;
        drained = new ArrayList<>();
        waiting.forEach(this::advance);
      }
      // Wait for every log to have an entry, since a slow pipe may yet deliver an earlier event.
      // When following, do not wait, since a log may stay quiet for ever.
      if (!drained.isEmpty() && !following) {
        return null;
      }
      lastTaken = ready.poll();
      return lastTaken == null ? null : lastTaken.entry;
    }

    boolean ended() {
      return lastTaken == null && ready.isEmpty() && drained.isEmpty();
    }

    /** Sleeps for the timeout, to let files grow. Returns early if a pipe becomes readable. */
    void await(Duration timeout) {
      Fd[] pipes =
          drained.stream()
              .map(head -> head.log.file())
              .filter(file -> !file.stat().isRegular())
              .map(LogFile::fd)
              .limit(MAX_POLLED)
              .toArray(Fd[]::new);
      Io.await(timeout, Io.POLLIN, pipes);
    }

    private void advance(Head head) {
      LogEntry entry = head.log.next();
      head.entry = entry;
      if (entry != null) {
        head.micros = entry.event().micros();
        head.firstMicros = head.firstMicros == Long.MIN_VALUE ? head.micros : head.firstMicros;
        ready.add(head);
      } else if (!head.log.ended()) {
        drained.add(head);
      }
    }

    /**
     * Orders logs by their next event. In a tie the file that began earlier wins, because a
     * rotation can happen within one millisecond.
     */
    private static int compare(Head a, Head b) {
      if (a.micros != b.micros) {
        return Long.compare(a.micros, b.micros);
      }
      return a.firstMicros != b.firstMicros
          ? Long.compare(a.firstMicros, b.firstMicros)
          : Integer.compare(a.position, b.position);
    }
  }
}
