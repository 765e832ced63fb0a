package whofs.server;

import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.TimeZone;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.CountDownLatch;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import whofs.action.ActionAggregator;
import whofs.action.CommandRunner;
import whofs.action.Differ;
import whofs.event.Action;
import whofs.event.ActionKind;
import whofs.event.Event;
import whofs.event.EventConsumer;
import whofs.event.Origin;
import whofs.linux.Threads;
import whofs.log.EventLog;
import whofs.log.EventQueue;
import whofs.log.RecordFormat;
import whofs.text.Amounts;

/**
 * Aggregates events into actions, and does with each action what the user asked: logs it or its
 * diff, runs the --exec command, and ends the run for --once. The handler has its own queue and
 * thread, so that no source waits for this work.
 */
final class ActionHandler implements EventConsumer {
  private static final Duration TICK = Duration.ofMillis(50);
  private static final Duration IDLE = Duration.ofSeconds(5);
  private static final Duration FINISH_TIMEOUT = Duration.ofMillis(800);

  /** A creation comes within this time of the lookup that it needs. */
  private static final long LOOKUP_MICROS = 300_000;

  private final boolean once;
  private final boolean logsActions;
  private final boolean failedOnly;
  private final EventLog log;
  private final EventQueue queue;
  private final ActionAggregator aggregator;
  private final @Nullable Differ differ;
  private final @Nullable CommandRunner runner;
  private final Map<ActionKind, Long> counts = new ConcurrentSkipListMap<>();
  private final CountDownLatch finished = new CountDownLatch(1);
  private volatile boolean isSatisfied;
  private volatile long lastLookupAt;

  ActionHandler(ServerSettings settings, Origin origin, EventLog log, Consumer<String> warnings) {
    ActionSettings asked = settings.onAction();
    this.once = asked.once();
    this.logsActions = settings.log().format() == RecordFormat.BRIEF;
    this.failedOnly = settings.selection().failedOnly();
    this.aggregator =
        new ActionAggregator(this::handle, failedOnly, settings.selection().slowMicros());
    this.log = log;
    this.queue = new EventQueue(settings.log().backpressure(), origin);
    this.differ = asked.diffed().isEmpty() ? null : new Differ(asked.diffed());
    this.runner =
        asked.command() == null
            ? null
            : new CommandRunner(
                asked.command(), asked.commandTimeLimit(), TimeZone.getDefault(), warnings);
  }

  @Override
  public void start() {
    if (runner != null) {
      runner.start();
    }
    Threads.start("whofs-actions", () -> queue.runConsumer(this::aggregate, finished));
  }

  @Override
  public void accept(Event event) {
    noteForDiff(event);
    if (failedOnly && event.result().equals("ENOENT")) {
      lastLookupAt = event.micros();
    }
    queue.put(event);
  }

  /** With --failed, a creation shows that the failed lookup before it was no search for a file. */
  @Override
  public void acceptDropped(Event event) {
    noteForDiff(event);
    if (explainsALookup(event) && Math.abs(event.micros() - lastLookupAt) < LOOKUP_MICROS) {
      queue.put(event);
    }
  }

  private boolean explainsALookup(Event event) {
    return failedOnly && !event.failed() && event.newName() != null;
  }

  private void noteForDiff(Event event) {
    if (differ != null) {
      differ.note(event);
    }
  }

  @Override
  public void stopWaiting() {
    queue.stopWaiting();
  }

  @Override
  public boolean isSatisfied() {
    return isSatisfied;
  }

  /** Passes on the last actions, and waits for their commands. */
  @Override
  public List<String> finish() {
    queue.close();
    if (!Threads.await(finished, FINISH_TIMEOUT)) {
      log.markGap();
    }
    return runner == null ? List.of() : runner.finish();
  }

  /** How many actions of each kind there were, in a few words; empty if there was none. */
  String counts() {
    return counts.entrySet().stream()
        .map(entry -> Amounts.count(entry.getValue()) + " " + entry.getKey().label())
        .collect(Collectors.joining(", "));
  }

  private void aggregate() {
    boolean last = false;
    while (!last) {
      List<Event> batch = queue.take(aggregator.isIdle() ? IDLE : TICK);
      last = queue.counts().finished();
      for (Event event : batch) {
        if (explainsALookup(event)) {
          aggregator.acceptDropped(event);
        } else {
          aggregator.accept(event);
        }
      }
      if (last) {
        aggregator.finish();
      } else if (batch.isEmpty()) {
        aggregator.advance(Event.now());
      }
      queue.linger(Duration.ofMillis(batch.isEmpty() ? 0 : 5));
    }
  }

  /** Takes an event that stands for a whole action, or the marker of a gap. */
  private void handle(Event event) {
    if (event.action() != null) {
      counts.merge(event.action().kind(), event.action().times(), Long::sum);
    }
    if (isSatisfied) {
      return;
    }
    Event shown = differ == null ? event : differ.addDiff(event);
    Action action = shown.action();
    if (logsActions || (action != null && !action.diff().isEmpty())) {
      log.accept(shown);
    }
    if (action != null && (runner == null || !runner.isOwn(event))) {
      if (runner != null) {
        runner.accept(event);
      }
      isSatisfied = once;
    }
  }
}
