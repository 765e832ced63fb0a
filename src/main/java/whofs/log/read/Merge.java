package whofs.log.read;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.PriorityQueue;
import org.jspecify.annotations.Nullable;
import whofs.linux.Fd;
import whofs.linux.Io;

/** Merges logs by time. Each keeps its own order, even where its clock went back. */
final class Merge {
  private static final int ENTRIES_BETWEEN_RETRIES = 4096;
  private static final int MAX_POLLED = 16;

  private final boolean following;
  private final PriorityQueue<Head> ready = new PriorityQueue<>(Merge::compare);
  private List<Head> dry = new ArrayList<>();
  private @Nullable Head taken;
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
    logs.forEach(log -> dry.add(new Head(log, dry.size())));
  }

  /** Returns null if there is none, for now or for good. */
  @Nullable LogEntry next() {
    if (taken != null) {
      advance(taken);
      taken = null;
    }
    boolean retry = !following || ready.isEmpty() || ++entries % ENTRIES_BETWEEN_RETRIES == 0;
    if (!dry.isEmpty() && retry) {
      List<Head> waiting = dry;
      dry = new ArrayList<>();
      waiting.forEach(this::advance);
    }
    // A slow pipe may yet bring an earlier event. A followed log may stay quiet for ever.
    if (!dry.isEmpty() && !following) {
      return null;
    }
    taken = ready.poll();
    return taken == null ? null : taken.entry;
  }

  boolean ended() {
    return taken == null && ready.isEmpty() && dry.isEmpty();
  }

  /** Waits that long for a file to grow, or less if a pipe has something. */
  void await(Duration timeout) {
    Fd[] pipes =
        dry.stream()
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
      dry.add(head);
    }
  }

  /** A rotation can fall inside a millisecond, so in a tie the file that began earlier wins. */
  private static int compare(Head a, Head b) {
    if (a.micros != b.micros) {
      return Long.compare(a.micros, b.micros);
    }
    return a.firstMicros != b.firstMicros
        ? Long.compare(a.firstMicros, b.firstMicros)
        : Integer.compare(a.position, b.position);
  }
}
