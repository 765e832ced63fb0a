package whofs.source.notify;

import java.util.concurrent.atomic.AtomicIntegerArray;

/**
 * Counts the changes that a mount makes to each file, of which fanotify does not tell. Growth that
 * one of them overlaps with is nobody else's for certain. Files share counters, which errs on that
 * side.
 */
public final class OwnChanges {
  private static final int COUNTERS = 4096;

  private final AtomicIntegerArray counts = new AtomicIntegerArray(COUNTERS);

  /** Call it before a change, and again after. */
  public void note(long inode) {
    counts.incrementAndGet(Math.floorMod(inode, COUNTERS));
  }

  int count(long inode) {
    return counts.get(Math.floorMod(inode, COUNTERS));
  }
}
