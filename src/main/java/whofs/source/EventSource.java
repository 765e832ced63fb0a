package whofs.source;

import java.time.Duration;
import whofs.event.Via;

/** Something that reports on paths without a mount. */
public interface EventSource {
  Via via();

  /** Returns whether all that is below the paths is being watched. */
  boolean awaitReady(Duration timeout);

  /** Passes on what has happened so far, and ends. */
  void stop();
}
