package whofs.action;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import whofs.event.Deed;
import whofs.event.Event;
import whofs.event.Operation;

/** Folds events into actions. It has no clock: time is what the events and {@link #advance} say. */
public final class Folder implements Consumer<Event> {
  /** An action is over when its process has been quiet for so many microseconds. */
  private static final long QUIET = 300_000;

  private static final long LONGEST = 1_500_000;
  private static final long STEP = 50_000;
  private static final int MAX_DRAFTS = 2048;

  private final Consumer<Event> actions;
  private final Drafts drafts = new Drafts();
  private final Interpreter interpreter = new Interpreter(drafts);
  private final Repeats repeats;
  private final Map<Integer, Long> lastSeen = new HashMap<>();
  private long advancedAt;

  /** {@code actions} gets events that each have an {@link Action}, and the markers of gaps. */
  public Folder(Consumer<Event> actions) {
    this.actions = actions;
    this.repeats = new Repeats(actions);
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
    interpreter.take(event);
    lastSeen.put(event.caller().pid(), event.micros());
    if (drafts.size() > MAX_DRAFTS) {
      end(drafts.all().subList(0, MAX_DRAFTS / 2));
    }
  }

  /** Passes on what is over by this time. */
  public void advance(long now) {
    advancedAt = now;
    lastSeen.values().removeIf(time -> Math.abs(now - time) > QUIET);
    end(
        drafts.all().stream()
            .filter(
                draft ->
                    !lastSeen.containsKey(draft.pid()) || Math.abs(now - draft.start) > LONGEST)
            .toList());
    repeats.advance(now);
  }

  public boolean isIdle() {
    return drafts.size() == 0 && repeats.isEmpty();
  }

  /** Passes on everything. */
  public void finish() {
    end(drafts.all());
    repeats.finish();
  }

  private void end(List<Draft> over) {
    over.forEach(interpreter::recogniseSave);
    List<Draft> saves =
        over.isEmpty()
            ? over
            : drafts.all().stream()
                .filter(draft -> draft.is(Deed.REPLACED, Deed.REWRITTEN))
                .toList();
    for (Draft draft : over) {
      drafts.remove(draft);
      boolean mayBePart = draft.is(Deed.TEMPORARY) || draft.path.contains(".sw");
      if (!mayBePart || saves.stream().noneMatch(save -> Interpreter.isPartOfSave(draft, save))) {
        repeats.add(draft, advancedAt);
      }
    }
  }
}
