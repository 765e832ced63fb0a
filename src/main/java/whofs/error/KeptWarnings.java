package whofs.error;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Warnings that are shown later, each once. Only the first few are kept, so that a fault on every
 * file cannot fill the memory or the screen; a last one then says that there were more.
 */
public final class KeptWarnings {
  private static final int MOST = 20;

  private final List<String> kept = new ArrayList<>();
  private int room = MOST;

  /** Returns the warning that this call has added to the list, or null if it added none. */
  public synchronized @Nullable String keep(String message) {
    if (room < 0 || kept.contains(message)) {
      return null;
    }
    String added = room-- > 0 ? message : "further warnings are not shown";
    kept.add(added);
    return added;
  }

  /** Keeps a warning that must be shown however many came before it. */
  public synchronized void keepAnyway(String message) {
    if (!kept.contains(message)) {
      kept.add(message);
    }
  }

  public synchronized List<String> all() {
    return List.copyOf(kept);
  }
}
