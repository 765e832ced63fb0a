package whofs.content;

import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import whofs.event.Event;
import whofs.event.Origin;
import whofs.linux.Threads;
import whofs.log.Backpressure;
import whofs.log.EventLog;
import whofs.log.EventQueue;
import whofs.relay.Senders;
import whofs.source.EventSink;
import whofs.source.EventSource;
import whofs.source.WatchTarget;

/**
 * The stage between a source and the filters that adds the text of each write, and its sender. It
 * has its own queue and thread, so that no source waits for a file to be read.
 */
public final class ContentStage implements Consumer<Event> {
  /** How long after its bytes are in the file a write can still be reported. */
  static final long SETTLE_MICROS = 100_000;

  private static final Duration TICK = Duration.ofMillis(20);
  private static final Duration POLL_INTERVAL = Duration.ofMillis(150);
  private static final Duration FINISH_TIMEOUT = Duration.ofSeconds(5);

  /**
   * What the stage needs of the pipeline.
   *
   * @param sink for warnings
   * @param mayRead whether a path's text can pass the filters, and is not whofs's own output
   */
  public record Context(Origin origin, EventSink sink, Predicate<String> mayRead) {}

  private final ContentSettings settings;
  private final Context context;
  private final EventQueue queue;
  private final Consumer<Event> out;
  private final Set<String> ownOutputs = ConcurrentHashMap.newKeySet();
  private final CountDownLatch finished = new CountDownLatch(1);

  public ContentStage(
      ContentSettings settings, Context context, Backpressure backpressure, Consumer<Event> out) {
    this.settings = settings;
    this.context = context;
    this.queue = new EventQueue(backpressure, context.origin());
    this.out = out;
  }

  /** Starts reading, from the present end of each file. The paths are the user's. */
  public void start(EventSource source, List<String> paths, Senders senders) {
    Set<String> named =
        paths.stream()
            .map(WatchTarget::resolve)
            .filter(path -> !path.isTree() && context.mayRead().test(path.realPath()))
            .map(WatchTarget.ResolvedPath::realPath)
            .collect(Collectors.toSet());
    Predicate<String> isReachedSafely = new SafePaths(paths, context.sink());
    ReadBack reader =
        new ReadBack(
            settings,
            new Context(context.origin(), context.sink(), context.mayRead().and(isReachedSafely)),
            source::locate,
            named,
            event -> out.accept(senders.addTo(event)));
    reader.start();
    Threads.start(
        "whofs-content", () -> queue.runConsumer(() -> run(source, reader, senders), finished));
  }

  @Override
  public void accept(Event event) {
    queue.put(event);
  }

  /** Call it for a file to which another process passes whofs's own output on. */
  public void ignore(String path) {
    ownOutputs.add(path);
  }

  /** As {@link EventLog#hasRoom}. */
  public boolean hasRoom() {
    return !queue.isHalfFull();
  }

  public void stopWaiting() {
    queue.stopWaiting();
  }

  /** Passes on what is still held. Returns false if that took too long. */
  public boolean finish() {
    queue.close();
    return Threads.await(finished, FINISH_TIMEOUT);
  }

  private void run(EventSource source, ReadBack reader, Senders senders) {
    long polledAt = System.nanoTime();
    boolean last = false;
    while (!last) {
      // Ask first: the batch then has every event from before that time.
      long reportedUntil = source.reportedUntil();
      List<Event> batch = queue.take(reader.isHolding() ? TICK : POLL_INTERVAL);
      last = queue.counts().finished();
      for (Event event : batch) {
        reader.accept(event);
        senders.notice(event);
      }
      ownOutputs.forEach(reader::ignore);
      long settledUntil = reportedUntil - Math.max(SETTLE_MICROS, senders.delayMicros());
      reader.releaseBefore(settledUntil);
      if (System.nanoTime() - polledAt > POLL_INTERVAL.toNanos()) {
        polledAt = System.nanoTime();
        reader.poll(reportedUntil);
        senders.tidy(settledUntil);
      }
    }
    reader.finish();
    senders.close();
  }
}
