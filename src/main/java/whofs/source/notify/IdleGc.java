package whofs.source.notify;

import java.lang.ref.WeakReference;
import java.util.concurrent.TimeUnit;

/**
 * Has Java collect its young objects at a moment of the caller's choice. A process that starts,
 * writes and ends within a collector's pause cannot be named, so the pause belongs in a lull, and
 * the next burst of processes then finds the whole young generation free.
 */
final class IdleGc {
  private static final long WORTH_COLLECTING = 2 << 20;
  private static final long LEAST_INTERVAL = TimeUnit.MILLISECONDS.toNanos(250);
  private static final int FILLER_BYTES = 16 << 10;

  private final Runtime runtime = Runtime.getRuntime();
  private long usedAtLeast;
  private long collectedAt = System.nanoTime() - LEAST_INTERVAL;

  /** A field, or the compiler could leave the allocation out. */
  private byte[] filler = {};

  boolean isWorthwhile() {
    long used = used();
    usedAtLeast = Math.min(usedAtLeast, used);
    return used - usedAtLeast > WORTH_COLLECTING;
  }

  void runIfDue() {
    if (isWorthwhile() && System.nanoTime() - collectedAt > LEAST_INTERVAL) {
      fillYoungGeneration();
      usedAtLeast = used();
      collectedAt = System.nanoTime();
    }
  }

  /** System.gc() would go through the whole tree, and take ten times as long or more. */
  private void fillYoungGeneration() {
    WeakReference<Object> untilCollected = new WeakReference<>(new Object());
    for (long room = runtime.totalMemory();
        room > 0 && !untilCollected.refersTo(null);
        room -= filler.length) {
      filler = new byte[FILLER_BYTES];
    }
  }

  private long used() {
    return runtime.totalMemory() - runtime.freeMemory();
  }
}
