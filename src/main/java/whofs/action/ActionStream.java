package whofs.action;

import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.CountDownLatch;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import whofs.event.Action;
import whofs.event.ActionKind;
import whofs.event.Event;
import whofs.event.Origin;
import whofs.linux.Threads;
import whofs.log.Backpressure;
import whofs.log.EventQueue;
import whofs.text.Amounts;

/**
 * Folds events as they happen, on a thread of its own, so that no source waits for what an action
 * sets off.
 */
public final class ActionStream implements Consumer<Event> {
  private static final Duration TICK = Duration.ofMillis(50);
  private static final Duration IDLE = Duration.ofSeconds(5);

  private final EventQueue queue;
  private final ActionAggregator aggregator;
  private final CountDownLatch finished = new CountDownLatch(1);
  private final Map<ActionKind, Long> counts = new ConcurrentSkipListMap<>();

  public ActionStream(Backpressure backpressure, Origin origin, Consumer<Event> actions) {
    this.queue = new EventQueue(backpressure, origin);
    this.aggregator = new ActionAggregator(((Consumer<Event>) this::count).andThen(actions));
    Threads.start("whofs-actions", () -> queue.runConsumer(this::run, finished));
  }

  @Override
  public void accept(Event event) {
    queue.put(event);
  }

  /** From now on it holds its sources only briefly, even if it is lossless. */
  public void stopWaiting() {
    queue.stopWaiting();
  }

  /** Takes no more events. Returns whether the last action was passed on in time. */
  public boolean finish(Duration timeout) {
    queue.close();
    return Threads.await(finished, timeout);
  }

  /** How often each deed was done, in a few words. */
  public String summary() {
    return counts.isEmpty()
        ? "nothing happened"
        : counts.entrySet().stream()
            .map(entry -> Amounts.count(entry.getValue()) + " " + entry.getKey().label())
            .collect(Collectors.joining(", "));
  }

  private void count(Event event) {
    Action action = event.action();
    if (action != null) {
      counts.merge(action.kind(), action.times(), Long::sum);
    }
  }

  private void run() {
    boolean last = false;
    while (!last) {
      List<Event> batch = queue.take(aggregator.isIdle() ? IDLE : TICK);
      last = queue.counts().finished();
      batch.forEach(aggregator);
      if (last) {
        aggregator.finish();
      } else if (batch.isEmpty()) {
        aggregator.advance(Event.now());
      }
      queue.linger(Duration.ofMillis(batch.isEmpty() ? 0 : 5));
    }
  }
}
