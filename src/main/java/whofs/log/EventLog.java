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

/** Takes events from any thread; one thread of its own formats them and hands them to logback. */
public final class EventLog implements Consumer<Event> {
  /** Gathers a batch: waking the writer costs callers more than the writing does. */
  private static final Duration LINGER = Duration.ofMillis(1);

  private static final Duration LINGER_WHEN_BUSY = Duration.ofMillis(60);
  private static final int BUSY_BATCH = 24;

  private static final Duration RETRY_MARKER = Duration.ofMillis(200);
  private static final int MAX_PENDING_NOTES = 10_000;
  private static final Duration IDLE = Duration.ofSeconds(5);

  /** Where events go, and how. */
  public record Settings(
      EventFormat format,
      List<Sink> sinks,
      @Nullable UserLogback userLogback,
      Backpressure backpressure,
      Origin origin) {}

  /** How many events have been written, and how many never will be. */
  public record Totals(long logged, long lost) {}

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
    // Formatting once now loads what it needs, such as the time zone, before a mount can hide it.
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

  /** Marks that at least one event may have been lost just now. It never waits. */
  public void markGap() {
    queue.markGap(1);
  }

  /** Puts a warning into the log itself. It never waits, so the writing thread may call it too. */
  public void warn(String message) {
    pendingCount.incrementAndGet();
    pendingWarnings.add(message);
    queue.wake();
  }

  /** Like {@link #warn}, for diagnostics. They have no end, so a stalled log drops and counts. */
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

  /** Whether {@link #accept} would neither have to wait nor be meant to. */
  public boolean takesAtOnce() {
    return settings.backpressure() == Backpressure.BOUNDED && !queue.isHalfFull();
  }

  /** From now on a stalled log holds callers only briefly, even if it is lossless. */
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

  /** The events that have been accepted and are neither written nor given up. */
  public long backlog() {
    EventQueue.Counts counts = queue.counts();
    Totals totals = totals();
    long settled = totals.logged() + totals.lost() + formatFailures.get();
    return Math.max(0, counts.accepted() + counts.lost() - settled);
  }

  /** Takes no more events. Returns whether the last one was written in time; writing goes on. */
  public boolean finish(Duration timeout) {
    queue.close();

    return Threads.await(finished, timeout);
  }

  private void writeUntilClosed() {
    boolean last = false;
    while (!last) {
      boolean gapToMark = appenders.stream().anyMatch(SinkAppender::hasUnmarkedGap);
      List<Event> batch = queue.take(gapToMark ? RETRY_MARKER : IDLE);
      batch.forEach(this::publishOrCount);
      last = queue.counts().finished();
      publishWarnings();
      appenders.forEach(SinkAppender::flush);
      if (!last && settings.backpressure() != Backpressure.WRITE_THROUGH) {
        queue.linger(batch.size() >= BUSY_BATCH ? LINGER_WHEN_BUSY : LINGER);
      }
    }
    context.stop();
    if (settings.userLogback() != null) {
      settings.userLogback().close();
    }
  }

  /** It takes only what is there at first, so that a stream of notes cannot starve the events. */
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

  /** One event that cannot be formatted must not take the rest of its batch with it. */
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
