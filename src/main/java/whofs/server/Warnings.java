package whofs.server;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.error.Debug;
import whofs.log.EventLog;
import whofs.terminal.Console;

/**
 * Warnings go to stderr. A server that has left its terminal logs them, and repeats them at its
 * end.
 */
public final class Warnings implements Consumer<String> {
  private static final int MAX_UNSEEN = 20;

  private final List<String> unseen = new ArrayList<>();
  private @Nullable EventLog log;

  @Override
  public synchronized void accept(String message) {
    if (log == null) {
      Console.warn(message);
    } else if (unseen.size() < MAX_UNSEEN && !unseen.contains(message)) {
      unseen.add(message);
      log.warn(message);
    }
  }

  synchronized void divertTo(EventLog eventLog) {
    log = eventLog;
    Debug.divertTo(eventLog::note);
  }

  synchronized List<String> unseen() {
    return List.copyOf(unseen);
  }
}
