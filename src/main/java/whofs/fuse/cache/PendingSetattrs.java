package whofs.fuse.cache;

import java.lang.ref.WeakReference;
import java.util.ArrayDeque;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import whofs.fuse.wire.Header;
import whofs.fuse.workers.Job;
import whofs.process.ThreadState;

/**
 * Tracks the SETATTR replies that the kernel may have yet to apply.
 *
 * <p>The kernel applies the size in such a reply even if it has had a newer one since ({@code
 * fuse_do_setattr}). A chmod or touch beside a bypassing append would then shrink the file for a
 * moment, and zero its last page under a reader. So a reply with another size waits for the
 * SETATTR. A file has one at a time, since the caller holds the inode's lock.
 */
final class PendingSetattrs {
  private static final int MAX_FILES = 1024;

  /** Long enough for a SETATTR to wait for the file's readers, and then to be applied. */
  private static final long TIMEOUT = 2 * ThreadProbe.TIMEOUT;

  private static final long PAUSE = TimeUnit.MICROSECONDS.toNanos(20);
  private static final long NOT_READ_YET = -1;

  private final Map<Long, Setattr> byNode = new ConcurrentHashMap<>();

  /** The latest requests, the oldest first. This object's monitor guards it. */
  private final Queue<Setattr> latest = new ArrayDeque<>();

  private static final class Setattr {
    final Header header;

    /** Weak, since a finished job holds its event and its caller's details. */
    final WeakReference<Job> job;

    final long deadline = System.nanoTime() + TIMEOUT;
    volatile long size = NOT_READ_YET;

    Setattr(Job job) {
      this.header = job.header();
      this.job = new WeakReference<>(job);
    }

    boolean isAnswered() {
      Job serving = job.get();
      return serving == null || serving.isFinished();
    }

    boolean isOverdue() {
      return System.nanoTime() - deadline > 0;
    }
  }

  /** Call it before the attributes for a SETATTR's reply are read. */
  synchronized void add(Job job) {
    Setattr added = new Setattr(job);
    byNode.put(job.header().nodeId(), added);
    latest.add(added);
    if (latest.size() > MAX_FILES) {
      Setattr oldest = latest.remove();
      byNode.remove(oldest.header.nodeId(), oldest);
    }
  }

  /** Call it for a write that grows a file. Its caller holds the inode's lock too. */
  void recordGrowingWrite(long nodeId) {
    byNode.remove(nodeId);
  }

  /** Returns once a job can reply with this size and no SETATTR will undo that. */
  void beforeSending(Job job, long nodeId, long size) {
    Setattr pending = byNode.get(nodeId);
    if (pending == null) {
      return;
    }
    if (pending.job.refersTo(job)) {
      pending.size = size;
    } else if (pending.header.tid() == job.header().tid() || pending.isOverdue()) {
      byNode.remove(nodeId, pending);
    } else if (pending.size != size) {
      job.handOffReading();
      while (!pending.isAnswered() && !pending.isOverdue()) {
        LockSupport.parkNanos(PAUSE);
      }
      if (pending.size != size) {
        awaitApplied(nodeId, pending);
        byNode.remove(nodeId, pending);
      }
    }
  }

  /**
   * The reply has woken the caller, which stores the size before it does anything else. So it has
   * done that once it sleeps again, or has had the processor for a while.
   */
  private void awaitApplied(long nodeId, Setattr pending) {
    int tid = pending.header.tid();
    ThreadState first = ThreadState.of(tid);
    for (ThreadState state = first;
        state.isRunning()
            && !state.hasRunSince(first)
            && pending.equals(byNode.get(nodeId))
            && !pending.isOverdue();
        state = ThreadState.of(tid)) {
      LockSupport.parkNanos(PAUSE);
    }
  }
}
