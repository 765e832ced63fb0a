package whofs.top;

import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Via;
import whofs.process.Proc;
import whofs.process.ProcessStatus;
import whofs.source.EventSink;

/**
 * Estimates the bytes that notifications do not tell: those read, those written in place, and those
 * of files that were gone before their stat. It takes them from the process's own counters in
 * /proc/PID/io, which also count its I/O on other files and on pipes.
 */
final class IoCounters {
  private static final long SAMPLE_PAUSE = TimeUnit.MILLISECONDS.toNanos(5);
  private static final int MAX_PATHS = 32_768;

  /** Each interval renews the starting values of so many idle processes. */
  private static final int RENEWED_AT_ONCE = 1000;

  /**
   * A process's wchar and rchar. Those of the whole process include the children that it has waited
   * for, so those of its thread are used if it has only one.
   */
  private record Sample(long written, long read, long threadWritten, long threadRead) {
    static final Sample AT_BIRTH = new Sample(0, 0, 0, 0);

    static @Nullable Sample of(int pid) {
      String whole = Proc.read(pid, "io");
      String thread = Proc.read(pid, "task/" + pid + "/io");
      return whole == null || thread == null || whole.isEmpty() || thread.isEmpty()
          ? null
          : new Sample(
              number(whole, "wchar"),
              number(whole, "rchar"),
              number(thread, "wchar"),
              number(thread, "rchar"));
    }

    private static long number(String counters, String name) {
      return Long.parseLong(Proc.field(counters, name));
    }
  }

  /** A process that has had an event in the present interval. */
  private static final class Active {
    final Map<String, Integer> unmeasuredWrites = new HashMap<>();
    final Map<String, Integer> reads = new HashMap<>();
    Caller caller = Caller.UNKNOWN;
    @Nullable Sample latest;
    long sampledAt = System.nanoTime() - SAMPLE_PAUSE;
    long grown;
    boolean hasThreads;
  }

  private final EventSink sink;
  private final Map<Integer, Sample> before = new LinkedHashMap<>();
  private Map<Integer, Active> active = new HashMap<>();

  /** By pid, how far the growth of the last interval was ahead of the counter. */
  private Map<Integer, Long> ahead = Map.of();

  private int paths;

  IoCounters(EventSink sink) {
    this.sink = sink.through(Via.COUNTERS);
  }

  synchronized void start() {
    Proc.pids().forEach(this::renew);
  }

  /** Takes each event of the source, before the filters. */
  synchronized void notice(Event event) {
    int pid = event.caller().pid();
    if (pid == Event.UNKNOWN || (event.op() != Operation.WRITE && event.op() != Operation.READ)) {
      return;
    }
    Active process = active.computeIfAbsent(pid, unused -> new Active());
    process.caller =
        event.caller().comm() != null || process.caller.comm() == null
            ? event.caller()
            : process.caller;
    if (event.op() == Operation.WRITE && event.bytesWritten() != Event.UNKNOWN) {
      process.grown += event.bytesWritten();
    } else {
      Map<String, Integer> counts =
          event.op() == Operation.READ ? process.reads : process.unmeasuredWrites;
      if (paths < MAX_PATHS || counts.isEmpty()) {
        paths += counts.merge(event.path(), 1, Integer::sum) == 1 ? 1 : 0;
      }
    }
    // The process may exit before the interval ends.
    boolean needsCounters = !process.reads.isEmpty() || !process.unmeasuredWrites.isEmpty();
    if (needsCounters && System.nanoTime() - process.sampledAt >= SAMPLE_PAUSE) {
      sample(pid, process);
    }
  }

  /** Emits the estimates since the last call. */
  synchronized void endInterval() {
    Map<Integer, Active> ended = active;
    Map<Integer, Long> nowAhead = new HashMap<>();
    active = new HashMap<>();
    paths = 0;
    ended.forEach((pid, process) -> nowAhead.put(pid, estimate(pid, process)));
    ahead = nowAhead;
    Set<Integer> living = new HashSet<>(Proc.pids());
    before.keySet().retainAll(living);
    Stream.concat(living.stream().filter(pid -> !before.containsKey(pid)), before.keySet().stream())
        .filter(pid -> !ended.containsKey(pid))
        .limit(RENEWED_AT_ONCE)
        .toList()
        .forEach(this::renew);
  }

  /** Returns by how much the growth is ahead of the counter, as it is during a long write. */
  private long estimate(int pid, Active process) {
    sample(pid, process);
    Sample now = process.latest;
    if (now == null) {
      return 0;
    }
    Sample earlier = Objects.requireNonNullElse(before.remove(pid), Sample.AT_BIRTH);
    before.put(pid, now);
    long written =
        process.hasThreads
            ? now.written - earlier.written
            : now.threadWritten - earlier.threadWritten;
    long read = process.hasThreads ? now.read - earlier.read : now.threadRead - earlier.threadRead;
    long unexplained = written - process.grown - ahead.getOrDefault(pid, 0L);
    share(Operation.WRITE, unexplained, process.unmeasuredWrites, process.caller);
    share(Operation.READ, read, process.reads, process.caller);
    return Math.min(Math.max(-unexplained, 0), process.grown);
  }

  /** Shares bytes out among files, by how often each was notified. */
  private void share(Operation op, long bytes, Map<String, Integer> counts, Caller caller) {
    long left = bytes;
    long shares = counts.values().stream().mapToLong(count -> count).sum();
    for (Map.Entry<String, Integer> file : counts.entrySet()) {
      long part = Math.round((double) left * file.getValue() / shares);
      if (part > 0) {
        sink.event(Event.of(op, file.getKey()).size(part).calls(0), Event.now(), caller);
      }
      left -= part;
      shares -= file.getValue();
    }
  }

  private static void sample(int pid, Active process) {
    Sample sample = Sample.of(pid);
    process.sampledAt = System.nanoTime();
    if (sample != null) {
      boolean mayHaveThreads =
          sample.written != sample.threadWritten || sample.read != sample.threadRead;
      ProcessStatus status = mayHaveThreads && !process.hasThreads ? ProcessStatus.of(pid) : null;
      process.hasThreads |= status != null && status.threads() > 1;
      process.latest = sample;
    }
  }

  private void renew(int pid) {
    before.remove(pid);
    before.put(pid, Objects.requireNonNullElse(Sample.of(pid), Sample.AT_BIRTH));
  }
}
