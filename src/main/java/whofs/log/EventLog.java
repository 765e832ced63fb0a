package whofs.log;

import ch.qos.logback.classic.LoggerContext;
import ch.qos.logback.classic.util.LogbackMDCAdapter;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.event.Level;
import whofs.error.Debug;
import whofs.error.Wording;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.linux.Threads;

/**
 * The log. Any thread may submit events; a single writer thread formats them and hands them to
 * logback.
 */
public final class EventLog implements Consumer<Event> {
  /**
   * How long the writer sleeps so that a batch can build up. Waking the writer for each event costs
   * the callers more than the writing does.
   */
  private static final Duration LINGER = Duration.ofMillis(1);

  private static final Duration LINGER_WHEN_BUSY = Duration.ofMillis(60);
  private static final int BUSY_BATCH = 24;

  private static final Duration RETRY_MARKER = Duration.ofMillis(200);
  private static final int MAX_PENDING_NOTES = 10_000;
  private static final Duration IDLE = Duration.ofSeconds(5);

  /**
   * How long the first events wait for the start record, which is known only once the source runs.
   */
  private static final Duration HEADER_WAIT = Duration.ofSeconds(2);

  /**
   * The log's format, its destinations, and what happens when the destinations are slow. With
   * {@code hasHeader} it has a start and an end record.
   */
  public record Settings(
      EventFormat format,
      List<Sink> sinks,
      @Nullable UserLogback userLogback,
      Backpressure backpressure,
      Origin origin,
      boolean hasHeader) {}

  /** How many events have been written, and how many never will be. */
  public record Totals(long logged, long lost) {
    public String words() {
      return logged + " logged, " + lost + " lost";
    }
  }

  private final Settings settings;
  private final Consumer<String> warnings;
  private final EventQueue queue;
  private final LoggerContext context = new LoggerContext();
  private final Logger logger = context.getLogger("whofs");
  private final List<SinkAppender> appenders = new ArrayList<>();
  private final Queue<String> pendingWarnings = new ConcurrentLinkedQueue<>();
  private final AtomicLong pendingCount = new AtomicLong();
  private final AtomicLong droppedNotes = new AtomicLong();
  private final AtomicLong published = new AtomicLong();
  private final AtomicLong formatFailures = new AtomicLong();

  private final CountDownLatch finished = new CountDownLatch(1);

  private final CountDownLatch described = new CountDownLatch(1);
  private final long startedAt = Event.now();
  private volatile @Nullable RunDescription run;
  private boolean hasStartRecord;

  public EventLog(Settings settings, Consumer<String> warnings) {
    this.settings = settings;
    this.warnings = warnings;
    this.queue = new EventQueue(settings.backpressure(), settings.origin());
    context.setMDCAdapter(new LogbackMDCAdapter());
    for (Sink sink : settings.sinks()) {
      SinkAppender appender = new SinkAppender(sink, isLossless(), this::gapMarker, warnings);
      appender.setContext(context);
      context.getLogger(logger.getName()).addAppender(appender);
      appenders.add(appender);
    }
    // Formats a throwaway line, to load what formatting needs (such as the time zone data) before a
    // mount can hide those files.
    gapMarker(0);
  }

  public void start() {
    appenders.forEach(SinkAppender::start);
    Threads.start("whofs-log", () -> queue.runConsumer(this::writeUntilClosed, finished));
  }

  @Override
  public void accept(Event event) {
    queue.put(event);
  }

  /** Supplies the start record, for a log that has one. */
  public void describe(RunDescription description) {
    run = description;
    described.countDown();
    queue.wake();
  }

  /** Logs a gap marker, because at least one event may have been lost just now. Never blocks. */
  public void markGap() {
    queue.markGap(1);
  }

  /** Writes a warning into the log itself. Never blocks, so the writer thread may call this too. */
  public void warn(String message) {
    pendingCount.incrementAndGet();
    pendingWarnings.add(message);
    queue.wake();
  }

  /**
   * Like {@link #warn}, for debug lines. Their number is unbounded, so when too many are pending,
   * further lines are dropped and counted.
   */
  public void note(String message) {
    if (pendingCount.get() < MAX_PENDING_NOTES) {
      warn(message);
    } else {
      droppedNotes.incrementAndGet();
    }
  }

  public String name() {
    List<String> names = new ArrayList<>(settings.sinks().stream().map(Sink::name).toList());
    if (settings.userLogback() != null) {
      names.add(settings.userLogback().name());
    }
    return String.join(", ", names);
  }

  public boolean isLossless() {
    return settings.backpressure() == Backpressure.LOSSLESS;
  }

  /**
   * Whether {@link #accept} would return without blocking: the queue is under half full, and the
   * mode is {@link Backpressure#BOUNDED}, in which callers are not meant to wait.
   */
  public boolean hasRoom() {
    return settings.backpressure() == Backpressure.BOUNDED && !queue.isHalfFull();
  }

  /**
   * Switches to {@link Backpressure#BOUNDED}, so that a stalled log blocks callers only briefly,
   * even if it was lossless.
   */
  public void stopWaiting() {
    queue.stopWaiting();
  }

  /** Whether the log was a pipe whose reader has closed it. */
  public boolean isReaderGone() {
    return appenders.stream().anyMatch(SinkAppender::isReaderGone);
  }

  /** With several destinations, an event counts as logged once all have it. */
  public Totals totals() {
    long logged = published.get();
    long failed = 0;
    for (SinkAppender appender : appenders) {
      logged = Math.min(logged, appender.delivered());
      failed = Math.max(failed, appender.failed());
    }
    return new Totals(logged, queue.counts().lost() + failed);
  }

  /** The number of events that were accepted and are neither written nor counted as lost yet. */
  public long backlog() {
    EventQueue.Counts counts = queue.counts();
    Totals totals = totals();
    long settled = totals.logged() + totals.lost() + formatFailures.get();
    return Math.max(0, counts.accepted() + counts.lost() - settled);
  }

  /**
   * Stops accepting events, and returns whether all were written within the timeout. If not, the
   * writer thread carries on.
   */
  public boolean finish(Duration timeout) {
    queue.close();

    return Threads.await(finished, timeout);
  }

  private void writeUntilClosed() {
    boolean last = false;
    while (!last) {
      boolean gapToMark = appenders.stream().anyMatch(SinkAppender::hasUnmarkedGap);
      List<Event> batch = queue.take(gapToMark ? RETRY_MARKER : IDLE);
      publishStart(!batch.isEmpty());
      batch.forEach(this::publishOrCount);
      last = queue.counts().finished();
      publishWarnings();
      appenders.forEach(SinkAppender::flush);
      if (!last && settings.backpressure() != Backpressure.WRITE_THROUGH) {
        queue.linger(batch.size() >= BUSY_BATCH ? LINGER_WHEN_BUSY : LINGER);
      }
    }
    if (hasStartRecord) {
      publish(Level.INFO, List.of(settings.format().end(Event.now(), totals())), 0);
      appenders.forEach(SinkAppender::flush);
    }
    context.stop();
    if (settings.userLogback() != null) {
      settings.userLogback().close();
    }
  }

  private void publishStart(boolean hasEvents) {
    if (!settings.hasHeader() || hasStartRecord) {
      return;
    }
    if (hasEvents && !Threads.await(described, HEADER_WAIT)) {
      described.countDown();
    }
    RunDescription description = run;
    if (description != null) {
      hasStartRecord = true;
      publish(Level.INFO, List.of(settings.format().start(startedAt, description)), 0);
    }
  }

  /**
   * Writes the warnings that are pending on entry. Later ones wait for the next round, so that a
   * stream of debug lines cannot starve the events.
   */
  private void publishWarnings() {
    for (long left = pendingCount.get(); left > 0 && !pendingWarnings.isEmpty(); left--) {
      publishWarning(pendingWarnings.remove());
      pendingCount.decrementAndGet();
    }
    long dropped = droppedNotes.getAndSet(0);
    if (dropped > 0) {
      publishWarning("debug: " + dropped + " lines dropped, as the log was too slow");
    }
  }

  private void publishWarning(String message) {
    publish(Level.WARN, List.of(settings.format().warning(Event.now(), message)), 0);
  }

  /**
   * Formats and logs one event. If formatting throws, the event is counted as lost, so that the
   * rest of the batch is still written.
   */
  private void publishOrCount(Event event) {
    boolean gap = event.op() == Operation.LOST;
    try {
      Level level = event.failed() ? Level.ERROR : Level.INFO;
      publish(gap ? Level.WARN : level, settings.format().lines(event), gap ? event.size() : 1);
      published.addAndGet(gap ? 0 : 1);
    } catch (RuntimeException | OutOfMemoryError e) {
      if (!gap) {
        queue.markGap(1);
        formatFailures.incrementAndGet();
      }
      warnings.accept("an event was lost to an " + Wording.internalError(e));
      Debug.trace(e);
    }
  }

  private void publish(Level level, List<String> lines, long events) {
    Entry entry =
        new Entry(level, lines.size() == 1 ? lines.get(0) : String.join("\n", lines), events);
    switch (level) {
      case ERROR -> logger.error("{}", entry);
      case WARN -> logger.warn("{}", entry);
      default -> logger.info("{}", entry);
    }
    UserLogback user = settings.userLogback();
    if (user != null) {
      lines.forEach(line -> user.log(level, line));
    }
  }

  private Entry gapMarker(long count) {
    return new Entry(
        Level.WARN, settings.format().lines(Event.lost(count, settings.origin())).get(0), count);
  }
}
