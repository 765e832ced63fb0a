package whofs.fuse.workers;

import java.util.concurrent.TimeUnit;

/**
 * Decides whether to look for the next request again or to sleep. In a burst it comes sooner than a
 * sleeping thread could be woken. Only the worker that holds the token uses this.
 */
final class Spin {
  private static final long LONGEST = TimeUnit.MICROSECONDS.toNanos(50);
  private static final long BURST_GAP = 2 * LONGEST;

  /** A yield that takes this long has let another process run, so the cores are wanted. */
  private static final long CONTENDED = TimeUnit.MILLISECONDS.toNanos(1);

  /** Each time that it proves costly, spinning stops for this many times the cost. */
  private static final int PENALTY = 20;

  private static final int ROUNDS_A_YIELD = 8;

  private boolean inBurst;
  private int rounds;
  private long allowedFrom = System.nanoTime();

  void requestCame(long waitingSince) {
    inBurst = System.nanoTime() - waitingSince < BURST_GAP;
    rounds = 0;
  }

  /** Returns false if it is time to sleep. */
  @SuppressWarnings("ThreadPriorityCheck") // The caller may be waiting for this very core.
  boolean once(long waitingSince) {
    long before = System.nanoTime();
    if (!inBurst || before - waitingSince > LONGEST || before - allowedFrom < 0) {
      return false;
    }
    if (rounds++ % ROUNDS_A_YIELD != 0) {
      return true;
    }
    Thread.yield();
    long took = System.nanoTime() - before;
    if (took > CONTENDED) {
      allowedFrom = before + Math.min(PENALTY * took, TimeUnit.SECONDS.toNanos(1));
    }
    return true;
  }
}
