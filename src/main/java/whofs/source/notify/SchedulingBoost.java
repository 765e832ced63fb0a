package whofs.source.notify;

import java.util.concurrent.TimeUnit;
import whofs.linux.Tasks;

/**
 * Lets the watcher's thread run ahead of other processes, so that it sees a brief one alive even on
 * a busy machine. It gives that up whenever it has real work, and so never starves anyone.
 */
final class SchedulingBoost {
  private static final long PERIOD = TimeUnit.MILLISECONDS.toNanos(100);
  private static final long BUDGET = PERIOD / 2;

  private long periodStart = System.nanoTime();
  private long worked;
  private boolean urgent;

  /** Accounts for work that began at the given time and has just ended. */
  void worked(long since, boolean inBulk) {
    long now = System.nanoTime();
    worked += now - since;
    if (now - periodStart > PERIOD) {
      periodStart = now;
      worked = 0;
    }
    become(!inBulk && worked < BUDGET);
  }

  private void become(boolean wanted) {
    if (wanted != urgent) {
      urgent = wanted;
      Tasks.setUrgent(wanted);
    }
  }
}
