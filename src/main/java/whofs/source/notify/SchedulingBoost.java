package whofs.source.notify;

import java.util.concurrent.TimeUnit;
import whofs.linux.Tasks;

/**
 * Runs the source's thread under SCHED_FIFO, so that it sees a short-lived process alive even on a
 * busy machine. The thread returns to normal priority during a walk, or when it uses half of a CPU,
 * so it starves nobody.
 */
final class SchedulingBoost {
  private static final long PERIOD = TimeUnit.MILLISECONDS.toNanos(100);
  private static final long BUDGET = PERIOD / 2;

  private long periodStart = System.nanoTime();
  private long worked;
  private boolean isBoosted;

  /** Accounts for work that began at the given time and has just ended. */
  void worked(long since, boolean inBulk) {
    long now = System.nanoTime();
    worked += now - since;
    if (now - periodStart > PERIOD) {
      periodStart = now;
      worked = 0;
    }
    boolean wanted = !inBulk && worked < BUDGET;
    if (wanted != isBoosted) {
      isBoosted = wanted;
      Tasks.setRealtime(wanted);
    }
  }
}
