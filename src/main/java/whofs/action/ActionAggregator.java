package whofs.action;

import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import whofs.action.PendingActions.PendingAction;
import whofs.event.Action;
import whofs.event.ActionKind;
import whofs.event.Caller;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.event.Operation;

/** Folds events into actions. It has no clock: time is what the events and {@link #advance} say. */
public final class ActionAggregator implements Consumer<Event> {
  /** An action is over when its process has caused no event for this long. */
  private static final long QUIET_MICROS = 300_000;

  private static final long MAX_AGE_MICROS = 1_500_000;
  private static final long ADVANCE_STEP_MICROS = 50_000;
  private static final int MAX_PENDING = 2048;

  /** Time that goes back by more than this was a step of the clock, and not just a late event. */
  private static final long CLOCK_STEP_MICROS = 2_000_000;

  private static final long USUALLY_SLOW_MICROS = 1_000_000;

  private final long slowMicros;
  private final Consumer<Event> out;
  private final TimeOrder finished;
  private final PendingActions pending = new PendingActions();
  private final ActionRecognizer recognizer;
  private final RepeatLimiter repeats = new RepeatLimiter();
  private final Map<Integer, Long> lastSeen = new HashMap<>();
  private long advancedAt;

  /**
   * {@code actions} receives one event with an {@link Action} for each action, and also the markers
   * of lost events.
   */
  public ActionAggregator(Consumer<Event> actions) {
    this(actions, false, Event.UNKNOWN);
  }

  /**
   * With {@code showsMissingNames}, a lookup of a missing name is an action too. Each creation that
   * the filters drop must then go to {@link #acceptDropped}. A call is slow from {@code slowMicros}
   * on, or from a second if that is unknown.
   */
  public ActionAggregator(Consumer<Event> actions, boolean showsMissingNames, long slowMicros) {
    this.slowMicros = slowMicros == Event.UNKNOWN ? USUALLY_SLOW_MICROS : slowMicros;
    this.out = actions;
    this.finished = new TimeOrder(actions);
    this.recognizer = new ActionRecognizer(pending, showsMissingNames, this.slowMicros);
  }

  /** Takes an event that is not to be shown, but that can explain an earlier one. */
  public void acceptDropped(Event event) {
    advanceIfDue(event.micros());
    recognizer.dropLookupBefore(event);
  }

  @Override
  public void accept(Event event) {
    if (event.op() == Operation.LOST) {
      finished.add(event);
      release();
      return;
    }
    if (event.action() == null && event.content().hasText()) {
      // Each text is shown by itself, at once and in the order of its file.
      boolean isAppend = event.effect().placement() == Effect.Placement.APPENDED;
      Action write =
          new Action(
              isAppend ? ActionKind.APPENDED : ActionKind.WRITTEN,
              event.path(),
              event.bytesWritten(),
              1,
              List.of());
      out.accept(event.withAction(write, event.effect()));
      return;
    }
    if (event.action() != null) {
      // A diff from a log has the time of its action, and must come after it.
      finished.addLate(event.withTime(event.micros() + 1));
      release();
      return;
    }
    advanceIfDue(event.micros());
    recognizer.accept(event);
    lastSeen.put(event.caller().pid(), event.micros());
    if (pending.size() > MAX_PENDING) {
      end(pending.all().subList(0, MAX_PENDING / 2));
      release();
    }
  }

  private void advanceIfDue(long now) {
    if (Math.abs(now - advancedAt) > ADVANCE_STEP_MICROS) {
      advance(now);
    }
  }

  /** Emits the actions that are over at time {@code now}. */
  public void advance(long now) {
    if (now < advancedAt - CLOCK_STEP_MICROS) {
      // Every deadline now lies far ahead, so start afresh.
      finish();
    }
    advancedAt = now;
    lastSeen.values().removeIf(time -> Math.abs(now - time) > QUIET_MICROS);
    Predicate<PendingAction> isOver =
        action ->
            !lastSeen.containsKey(action.pid()) || Math.abs(now - action.start) > MAX_AGE_MICROS;
    end(pending.all().stream().filter(isOver).toList());
    repeats.advance(now);
    release();
  }

  public boolean isIdle() {
    return pending.size() == 0 && repeats.isEmpty();
  }

  /** Emits all pending actions and held repeats. */
  public void finish() {
    end(pending.all());
    repeats.finish();
    finished.finish();
  }

  /** Emits the finished actions that no pending one can come before. */
  private void release() {
    finished.release(
        pending.all().stream()
            .mapToLong(action -> action.event.micros())
            .min()
            .orElse(Long.MAX_VALUE));
  }

  private void end(List<PendingAction> over) {
    over.forEach(recognizer::recogniseSave);
    List<PendingAction> saves =
        over.isEmpty()
            ? over
            : pending.all().stream()
                .filter(action -> action.is(ActionKind.REPLACED, ActionKind.REWRITTEN))
                .toList();
    for (PendingAction action : over) {
      pending.remove(action);
      boolean mayBePart = action.is(ActionKind.TEMPORARY) || action.path.contains(".sw");
      if (!mayBePart
          || saves.stream().noneMatch(save -> ActionRecognizer.isPartOfSave(action, save))) {
        repeats.add(action, advancedAt);
      }
    }
  }

  /**
   * Rate-limits repeated actions. A program's first action of a kind on a file is emitted at once,
   * and its repeats are merged into one line at growing intervals.
   */
  private final class RepeatLimiter {
    private static final long FIRST_PAUSE = 2_000_000;
    private static final long LONGEST_PAUSE = 30_000_000;
    private static final int MAX_SERIES = 4096;

    /**
     * What makes two actions repeats of each other. Children of one parent count as one program, as
     * the commands in a shell loop do. If the comm or the parent is unknown, {@code parent} is the
     * negated pid.
     */
    private record RepeatKey(
        ActionKind kind,
        Operation op,
        String result,
        String path,
        @Nullable String comm,
        long uid,
        int parent,
        @Nullable String script,
        @Nullable String unit,
        @Nullable String container) {}

    private static final class Series {
      long pause = FIRST_PAUSE;
      long due;
      @Nullable PendingAction held;
    }

    private final Map<RepeatKey, Series> seriesByKey = new LinkedHashMap<>();

    boolean isEmpty() {
      return seriesByKey.isEmpty();
    }

    void add(PendingAction action, long now) {
      Series series = action.kind.isRepetitive() ? seriesByKey.get(keyOf(action)) : null;
      if (series != null && series.held != null) {
        series.held.repeat(action);
      } else if (series != null) {
        series.held = action;
      } else {
        if (!action.kind.isRepetitive()) {
          // Emit the held repeats on this path first, so that writes from before a log rotation are
          // not shown after it.
          seriesByKey.values().stream()
              .filter(each -> each.held != null && each.held.path.equals(action.path))
              .forEach(this::flush);
        } else if (seriesByKey.size() < MAX_SERIES) {
          Series begun = new Series();
          begun.due = now + begun.pause;
          seriesByKey.put(keyOf(action), begun);
        }
        finished.add(action.toEvent(slowMicros));
      }
    }

    void advance(long now) {
      seriesByKey.values().removeIf(series -> series.due <= now && series.held == null);
      for (Series series : seriesByKey.values()) {
        if (series.due <= now) {
          flush(series);
          series.pause = Math.min(2 * series.pause, LONGEST_PAUSE);
          series.due = now + series.pause;
        }
      }
    }

    void finish() {
      seriesByKey.values().forEach(this::flush);
      seriesByKey.clear();
    }

    private void flush(Series series) {
      if (series.held != null) {
        finished.addLate(series.held.toEvent(slowMicros));
      }
      series.held = null;
    }

    private static RepeatKey keyOf(PendingAction action) {
      Caller caller = action.event.caller();
      Identity identity = caller.identityOrNone();
      return new RepeatKey(
          action.kind,
          action.event.op(),
          action.event.result(),
          action.path,
          caller.comm(),
          caller.uid(),
          caller.comm() == null || identity.ppid() == Event.UNKNOWN
              ? -caller.pid()
              : identity.ppid(),
          identity.script(),
          identity.unit(),
          identity.container());
    }
  }
}
