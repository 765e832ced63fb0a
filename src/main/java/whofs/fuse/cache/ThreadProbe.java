package whofs.fuse.cache;

import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import whofs.backing.Impersonator;
import whofs.fuse.workers.Job;
import whofs.linux.ErrnoException;
import whofs.process.SystemCall;
import whofs.process.ThreadState;

/**
 * Finds out from /proc when a thread has left the system call that it was in. It asks with the
 * rights of the worker that serves {@code job}.
 */
record ThreadProbe(Job job, boolean canAskProc) {
  /** The longest wait, so that a stuck thread does not block the application's writes. */
  static final long TIMEOUT = TimeUnit.SECONDS.toNanos(1);

  private static final long FIRST_PAUSE = TimeUnit.MICROSECONDS.toNanos(5);
  private static final long LONGEST_PAUSE = TimeUnit.MILLISECONDS.toNanos(1);

  /** The kernel functions that wait for a page's lock, since Linux 5.16 and before it. */
  private static final List<String> PAGE_WAITS =
      List.of("folio_wait_bit", "wait_on_page_bit", "__lock_page");

  /** The kernel function of a read that uses no cached page. It can wait for the inode's lock. */
  private static final String DIRECT_IO = "fuse_direct_io";

  /** How a wait for a thread ended. */
  enum Result {
    /** It has finished a read, run in user space, or blocked outside the page cache. */
    LEFT_CALL,
    /** It is gone, or in an interruptible sleep, which may be a wait for a reply in that call. */
    ASLEEP,
    TIMED_OUT
  }

  /** As {@link ThreadState#finishedReads}. */
  long finishedReads(int tid) {
    return ask(() -> ThreadState.finishedReads(tid), ThreadState.UNKNOWN);
  }

  /**
   * Waits until a thread is not working on the page cache.
   *
   * @param finishedBefore how many reads it had finished before its call, or {@link
   *     ThreadState#UNKNOWN}
   * @param hasAskedAgain whether a later request of the thread has arrived
   */
  Result await(int tid, long finishedBefore, BooleanSupplier hasAskedAgain, long deadline) {
    long before = finishedBefore != ThreadState.UNKNOWN ? finishedBefore : finishedReads(tid);
    ThreadState first = null;
    for (long pause = FIRST_PAUSE;
        !hasAskedAgain.getAsBoolean() && finishedReads(tid) == before;
        pause = Math.min(2 * pause, LONGEST_PAUSE)) {
      ThreadState state = ThreadState.of(tid);
      first = first == null ? state : first;
      if (state.hasRunOwnCodeSince(first) || (state.isBlocked() && isBlockedElsewhere(tid))) {
        break;
      }
      if (!state.isBusy()) {
        return Result.ASLEEP;
      }
      if (System.nanoTime() - deadline > 0) {
        return Result.TIMED_OUT;
      }
      LockSupport.parkNanos(pause);
    }
    return Result.LEFT_CALL;
  }

  /**
   * Whether a blocked thread waits for something other than the page cache, such as the inode's
   * lock that this job's own caller holds. A stat(2) that waits for a page may be about to zero it.
   */
  private boolean isBlockedElsewhere(int tid) {
    return ask(
        () -> {
          String function = ThreadState.waitChannel(tid);
          return function.startsWith(DIRECT_IO)
              || (PAGE_WAITS.stream().noneMatch(function::startsWith)
                  && SystemCall.ifAsleep(tid).readsNoFile());
        },
        false);
  }

  private <T> T ask(Impersonator.Query<T> query, T unknown) {
    try {
      return canAskProc ? job.actor().query(Impersonator.Rights.READ_SEARCH, query) : unknown;
    } catch (ErrnoException e) {
      return unknown;
    }
  }
}
