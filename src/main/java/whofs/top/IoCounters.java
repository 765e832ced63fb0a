package whofs.top;

import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.ObjLongConsumer;
import java.util.function.Predicate;
import java.util.stream.Stream;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Via;
import whofs.process.Attribution;
import whofs.process.Proc;
import whofs.source.EventSink;

/**
 * Estimates the bytes that notifications do not tell: those read, those written in place or through
 * a ring, and each writer's part of a shared file's growth. It takes them from the process's own
 * counters, which also count its I/O on other files and on pipes.
 */
final class IoCounters {
  private static final long SAMPLE_PAUSE = TimeUnit.MILLISECONDS.toNanos(5);

  /**
   * A process with many threads is slow to sample, and waits so many times as long for the next.
   */
  private static final int PAUSE_FACTOR = 20;

  private static final int MAX_PATHS = 32_768;

  /** Each interval samples so many processes that have had no event. */
  private static final int IDLE_AT_ONCE = 1000;

  /** Fewer unexplained bytes are not worth a look at the process's descriptors. */
  private static final long NOTABLE = 65_536;

  /** A process in the present interval. The maps count its notifications by path. */
  private static final class Active {
    final int pid;
    final IoSample earlier;
    final Map<String, Integer> measuredWrites = new HashMap<>();
    final Map<String, Integer> unmeasuredWrites = new HashMap<>();
    final Map<String, Integer> reads = new HashMap<>();
    IoSample latest;
    Caller caller = Caller.UNKNOWN;
    long sampleDue = System.nanoTime();
    long grown;
    boolean isGone;
    boolean soughtWritesInPlace;
    boolean soughtRing;
    boolean hasRing;

    Active(int pid, IoSample earlier) {
      this.pid = pid;
      this.earlier = earlier;
      this.latest = earlier;
    }
  }

  private record Provisional(IoSample sample, long micros) {}

  private final EventSink sink;
  private final Predicate<String> isWatched;
  private final Map<Integer, IoSample> samples = new LinkedHashMap<>();
  private final Map<Integer, Active> active = new HashMap<>();

  /**
   * Samples of processes without an event. Notifications of what they count may still be queued.
   */
  private final Map<Integer, Provisional> provisional = new HashMap<>();

  /** By path, the growth that several processes caused together, less what is already theirs. */
  private final Map<String, Long> sharedGrowth = new HashMap<>();

  /** By pid, how far the growth of the last interval was ahead of the counter. */
  private Map<Integer, Long> ahead = Map.of();

  private int paths;

  IoCounters(EventSink sink, Predicate<String> isWatched) {
    this.sink = sink.through(Via.COUNTERS);
    this.isWatched = isWatched;
  }

  synchronized void start() {
    for (int pid : Proc.pids()) {
      samples.put(pid, Objects.requireNonNullElse(IoSample.AT_BIRTH.next(pid), IoSample.AT_BIRTH));
    }
  }

  /** Takes each event of the source, before the filters. */
  synchronized void notice(Event event) {
    int pid = event.caller().pid();
    if (pid == Event.UNKNOWN || (event.op() != Operation.WRITE && event.op() != Operation.READ)) {
      return;
    }
    Active process = active.computeIfAbsent(pid, this::begin);
    if (event.caller().comm() != null || process.caller.comm() == null) {
      process.caller = event.caller();
    }
    boolean isMeasured = event.op() == Operation.WRITE && event.bytesWritten() != Event.UNKNOWN;
    process.grown += isMeasured ? event.bytesWritten() : 0;
    if (event.effect().grewTogether() > 0) {
      sharedGrowth.merge(event.path(), event.effect().grewTogether(), Long::sum);
    }
    Map<String, Integer> counts =
        event.op() == Operation.READ
            ? process.reads
            : isMeasured ? process.measuredWrites : process.unmeasuredWrites;
    if (paths < MAX_PATHS || counts.isEmpty()) {
      paths += counts.merge(event.path(), 1, Integer::sum) == 1 ? 1 : 0;
    }
    // The process may exit before the interval ends.
    if (System.nanoTime() - process.sampleDue >= 0) {
      sample(process);
    }
  }

  /**
   * Emits the estimates since the last call. The source has passed on all notifications from before
   * {@code reportedUntil}.
   */
  synchronized void endInterval(long reportedUntil) {
    Set<Integer> living = new HashSet<>(Proc.pids());
    provisional.keySet().removeAll(active.keySet());
    provisional.forEach(
        (pid, each) -> {
          if (each.micros() < reportedUntil) {
            samples.replace(pid, each.sample());
          }
        });
    provisional.values().removeIf(each -> each.micros() < reportedUntil);
    // A write by AIO causes no notification, so the other processes take turns too.
    Stream.concat(
            living.stream().filter(pid -> !samples.containsKey(pid)), samples.keySet().stream())
        .filter(pid -> !active.containsKey(pid))
        .limit(IDLE_AT_ONCE)
        .toList()
        .forEach(pid -> active.put(pid, begin(pid)));
    Map<Integer, Long> nowAhead = new HashMap<>();
    active.forEach((pid, process) -> nowAhead.put(pid, estimate(process)));
    ahead = nowAhead;
    shareOutGrowth(active.values());
    samples.keySet().retainAll(living);
    sharedGrowth.clear();
    active.clear();
    paths = 0;
  }

  private Active begin(int pid) {
    return new Active(pid, samples.getOrDefault(pid, IoSample.AT_BIRTH));
  }

  /** Returns by how much the growth is ahead of the counter, as it is during a long write. */
  private long estimate(Active process) {
    sample(process);
    samples.remove(process.pid);
    if (process.measuredWrites.isEmpty()
        && process.unmeasuredWrites.isEmpty()
        && process.reads.isEmpty()) {
      samples.put(process.pid, process.earlier);
      provisional.putIfAbsent(process.pid, new Provisional(process.latest, Event.now()));
      return 0;
    }
    provisional.remove(process.pid);
    samples.put(process.pid, process.latest);
    IoSample.Bytes bytes = process.latest.since(process.earlier);
    long written = process.hasRing ? Math.max(bytes.written(), bytes.stored()) : bytes.written();
    long unexplained = written - process.grown - ahead.getOrDefault(process.pid, 0L);
    share(
        unexplained,
        process.unmeasuredWrites,
        (path, part) -> {
          emit(Operation.WRITE, path, part, process);
          sharedGrowth.computeIfPresent(path, (same, growth) -> growth - part);
        });
    share(bytes.read(), process.reads, (path, part) -> emit(Operation.READ, path, part, process));
    return Math.min(Math.max(-unexplained, 0), process.grown);
  }

  /**
   * The growth that no counter explains is that of the writers who exited before their last sample.
   */
  private void shareOutGrowth(Collection<Active> processes) {
    Map<String, Map<Active, Integer>> gone = new HashMap<>();
    for (Active process : processes) {
      process.unmeasuredWrites.forEach(
          (path, count) -> {
            if (process.isGone && sharedGrowth.containsKey(path)) {
              gone.computeIfAbsent(path, same -> new HashMap<>()).put(process, count);
            }
          });
    }
    gone.forEach(
        (path, writers) ->
            share(
                sharedGrowth.getOrDefault(path, 0L),
                writers,
                (process, part) -> emit(Operation.WRITE, path, part, process)));
  }

  /** Shares bytes out in proportion to counts of notifications. */
  private static <T> void share(long bytes, Map<T, Integer> counts, ObjLongConsumer<T> parts) {
    long left = bytes;
    long shares = counts.values().stream().mapToLong(count -> count).sum();
    for (Map.Entry<T, Integer> each : counts.entrySet()) {
      long part = Math.round((double) left * each.getValue() / shares);
      if (part > 0) {
        parts.accept(each.getKey(), part);
      }
      left -= part;
      shares -= each.getValue();
    }
  }

  private void emit(Operation op, String path, long bytes, Active process) {
    sink.event(Event.of(op, path).size(bytes).calls(0), Event.now(), process.caller);
  }

  private void sample(Active process) {
    long from = System.nanoTime();
    IoSample sample = process.latest.next(process.pid);
    process.isGone = sample == null;
    if (sample != null) {
      process.latest = sample;
      seekUntoldWrites(process, sample.since(process.earlier));
    }
    long now = System.nanoTime();
    process.sampleDue = now + Math.max(SAMPLE_PAUSE, PAUSE_FACTOR * (now - from));
  }

  /**
   * Where the counters say far more than the notifications, the open files tell where the rest
   * went.
   */
  private void seekUntoldWrites(Active process, IoSample.Bytes bytes) {
    if (!process.soughtWritesInPlace
        && !process.measuredWrites.isEmpty()
        && bytes.written() - process.grown > Math.max(process.grown, NOTABLE)) {
      process.soughtWritesInPlace = true;
      WritableFiles.writtenInPlace(process.pid).stream()
          .filter(process.measuredWrites::containsKey)
          .forEach(
              path -> process.unmeasuredWrites.putIfAbsent(path, process.measuredWrites.get(path)));
    }
    if (!process.soughtRing && bytes.stored() - bytes.written() > NOTABLE) {
      process.soughtRing = true;
      process.hasRing = WritableFiles.hasRing(process.pid);
      long lately = Event.now() - 2 * TimeUnit.NANOSECONDS.toMicros(Top.INTERVAL.toNanos());
      List<String> changed =
          process.hasRing ? WritableFiles.changedSince(process.pid, lately, isWatched) : List.of();
      changed.forEach(path -> process.unmeasuredWrites.putIfAbsent(path, 1));
      if (!changed.isEmpty() && process.caller.comm() == null) {
        process.caller = Attribution.callerNow(process.pid);
      }
    }
  }
}
