package whofs.server;

import java.util.List;
import java.util.TimeZone;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.action.CommandRunner;
import whofs.action.Differ;
import whofs.event.Action;
import whofs.event.Event;

/**
 * Takes each action: it logs it or its diff, runs the user's command, and notes whether it was the
 * one waited for.
 */
final class ActionHandler implements Consumer<Event> {
  private final boolean once;
  private final boolean logsActions;
  private final Consumer<Event> log;
  private final @Nullable Differ differ;
  private final @Nullable CommandRunner runner;
  private volatile boolean hasActionCome;

  ActionHandler(
      ActionSettings settings,
      boolean logsActions,
      Consumer<Event> log,
      Consumer<String> warnings) {
    this.once = settings.once();
    this.logsActions = logsActions;
    this.log = log;
    this.differ = settings.diffed().isEmpty() ? null : new Differ(settings.diffed());
    this.runner =
        settings.command() == null
            ? null
            : new CommandRunner(
                settings.command(), settings.commandTimeLimit(), TimeZone.getDefault(), warnings);
  }

  @Override
  public void accept(Event event) {
    if (hasActionCome) {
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
      hasActionCome = once;
    }
  }

  boolean hasActionCome() {
    return hasActionCome;
  }

  /** Waits for the commands. Returns closing lines. */
  List<String> finish() {
    return runner == null ? List.of() : runner.finish();
  }
}
