package whofs.server;

import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.error.Debug;
import whofs.error.KeptWarnings;
import whofs.log.EventLog;
import whofs.terminal.Console;

/**
 * Warnings go to stderr. A server that has left its terminal logs them, and repeats them at its
 * end.
 */
public final class Warnings implements Consumer<String> {
  private final KeptWarnings unseen = new KeptWarnings();
  private @Nullable EventLog log;

  @Override
  public synchronized void accept(String message) {
    if (log == null) {
      Console.warn(message);
      return;
    }
    String kept = unseen.keep(message);
    if (kept != null) {
      log.warn(kept);
    }
  }

  synchronized void divertTo(EventLog eventLog) {
    log = eventLog;
    Debug.divertTo(eventLog::note);
  }

  List<String> unseen() {
    return unseen.all();
  }
}
