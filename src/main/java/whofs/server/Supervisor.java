package whofs.server;

import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import whofs.error.Debug;
import whofs.error.Wording;
import whofs.linux.Threads;
import whofs.log.EventLog;

/**
 * Owns the threads of a server. Each death gives a warning, and a gap marker, since the thread may
 * have held events. The marker goes straight to the log, because the dead thread may be a
 * consumer's. If nothing takes over the dead thread's work, the run ends as a failure.
 */
final class Supervisor implements Threads.Owner {
  private final EventLog log;
  private final Warnings warnings;
  private final Runnable requestStop;
  private final Set<String> warned = ConcurrentHashMap.newKeySet();
  private volatile boolean failed;

  Supervisor(EventLog log, Warnings warnings, Runnable requestStop) {
    this.log = log;
    this.warnings = warnings;
    this.requestStop = requestStop;
  }

  @Override
  public void threadDied(String name, Throwable cause, boolean isFatal) {
    // Set the flag first. The code below allocates, and the thread may have died for lack of
    // memory.
    if (isFatal) {
      failed = true;
    }
    try {
      Debug.trace(cause);
      String death = "the thread " + name + " died" + (isFatal ? ", so whofs ends: " : ": ");
      if (warned.add(death)) {
        warnings.accept(death + Wording.internalError(cause));
      }
      log.markGap();
    } finally {
      if (isFatal) {
        requestStop.run();
      }
    }
  }

  /** Whether a thread has died that the run could not do without. */
  boolean hasFailed() {
    return failed;
  }
}
