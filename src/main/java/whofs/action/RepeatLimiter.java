package whofs.action;

import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.event.ActionKind;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.event.Operation;

/**
 * Shows the first of a program's like actions at once, and folds the rest into a line now and then.
 */
final class RepeatLimiter {
  private static final long FIRST_PAUSE = 2_000_000;
  private static final long LONGEST_PAUSE = 30_000_000;
  private static final int MAX_RUNS = 4096;

  /**
   * Children of one parent count as one program, as the commands in a loop do. Where that cannot be
   * told, {@code parent} is the negated pid.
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

  private static final class Run {
    long pause = FIRST_PAUSE;
    long due;
    @Nullable PendingAction held;
  }

  private final Consumer<Event> actions;
  private final Map<RepeatKey, Run> runs = new LinkedHashMap<>();

  RepeatLimiter(Consumer<Event> actions) {
    this.actions = actions;
  }

  boolean isEmpty() {
    return runs.isEmpty();
  }

  void add(PendingAction action, long now) {
    Run run = action.kind.canBeSteady() ? runs.get(keyOf(action)) : null;
    if (run != null && run.held != null) {
      run.held.repeat(action);
    } else if (run != null) {
      run.held = action;
    } else {
      if (!action.kind.canBeSteady()) {
        // What was written before a rotation must not stand after it.
        runs.values().stream()
            .filter(each -> each.held != null && each.held.path.equals(action.path))
            .forEach(this::release);
      } else if (runs.size() < MAX_RUNS) {
        Run begun = new Run();
        begun.due = now + begun.pause;
        runs.put(keyOf(action), begun);
      }
      actions.accept(action.toEvent());
    }
  }

  void advance(long now) {
    runs.values().removeIf(run -> run.due <= now && run.held == null);
    for (Run run : runs.values()) {
      if (run.due <= now) {
        release(run);
        run.pause = Math.min(2 * run.pause, LONGEST_PAUSE);
        run.due = now + run.pause;
      }
    }
  }

  void finish() {
    runs.values().forEach(this::release);
    runs.clear();
  }

  private void release(Run run) {
    if (run.held != null) {
      actions.accept(run.held.toEvent());
    }
    run.held = null;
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
        caller.comm() == null || identity.ppid() == Event.UNKNOWN ? -caller.pid() : identity.ppid(),
        identity.script(),
        identity.unit(),
        identity.container());
  }
}
