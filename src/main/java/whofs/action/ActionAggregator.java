package whofs.action;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Predicate;
import whofs.event.Action;
import whofs.event.ActionKind;
import whofs.event.Event;
import whofs.event.Operation;

/** Folds events into actions. It has no clock: time is what the events and {@link #advance} say. */
public final class ActionAggregator implements Consumer<Event> {
  /** An action is over when its process has been quiet for so many microseconds. */
  private static final long QUIET = 300_000;

  private static final long LONGEST = 1_500_000;
  private static final long STEP = 50_000;
  private static final int MAX_PENDING = 2048;

  private final Consumer<Event> actions;
  private final PendingActions pending = new PendingActions();
  private final ActionRecognizer recognizer = new ActionRecognizer(pending);
  private final RepeatLimiter repeats;
  private final Map<Integer, Long> lastSeen = new HashMap<>();
  private long advancedAt;

  /** {@code actions} gets events that each have an {@link Action}, and the markers of gaps. */
  public ActionAggregator(Consumer<Event> actions) {
    this.actions = actions;
    this.repeats = new RepeatLimiter(actions);
  }

  @Override
  public void accept(Event event) {
    if (event.op() == Operation.LOST) {
      actions.accept(event);
      return;
    }
    if (Math.abs(event.micros() - advancedAt) > STEP) {
      advance(event.micros());
    }
    recognizer.take(event);
    lastSeen.put(event.caller().pid(), event.micros());
    if (pending.size() > MAX_PENDING) {
      end(pending.all().subList(0, MAX_PENDING / 2));
    }
  }

  /** Passes on what is over by this time. */
  public void advance(long now) {
    advancedAt = now;
    lastSeen.values().removeIf(time -> Math.abs(now - time) > QUIET);
    Predicate<PendingAction> isOver =
        action -> !lastSeen.containsKey(action.pid()) || Math.abs(now - action.start) > LONGEST;
    end(pending.all().stream().filter(isOver).toList());
    repeats.advance(now);
  }

  public boolean isIdle() {
    return pending.size() == 0 && repeats.isEmpty();
  }

  /** Passes on everything. */
  public void finish() {
    end(pending.all());
    repeats.finish();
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
}
