package whofs.fuse;

import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * The right to read the next request, which one worker has at a time. That keeps requests in order
 * and on a warm core: most take microseconds, less than waking another thread would. A worker that
 * expects to be slow offers the turn; one that turns out slow has it taken by the worker on
 * standby.
 */
final class Turn {
  private static final long LISTENING = 0;
  private static final long OFFERED = -1;
  private static final long PATIENCE = TimeUnit.MILLISECONDS.toNanos(4);

  /** LISTENING, OFFERED, or the ticket of the request that the holder is working on. */
  private final AtomicLong state = new AtomicLong(OFFERED);

  private final AtomicLong tickets = new AtomicLong();
  private final ReentrantLock standbyPost = new ReentrantLock();
  private volatile @Nullable Thread standby;
  private volatile boolean standbyAsleep;

  /** Returns when the calling worker has the turn. */
  void await() {
    standbyPost.lock();
    try {
      standby = Thread.currentThread();
      long seen = LISTENING;
      long seenTickets = -1;
      while (true) {
        long now = state.get();
        if ((now == OFFERED || (now != LISTENING && now == seen))
            && state.compareAndSet(now, LISTENING)) {
          return;
        }
        long issued = tickets.get();
        if (now == LISTENING && issued == seenTickets) {
          sleepUntilWork(issued);
        }
        seenTickets = tickets.get();
        seen = state.get();
        if (seen != OFFERED) {
          LockSupport.parkNanos(PATIENCE);
        }
      }
    } finally {
      standbyPost.unlock();
    }
  }

  private void sleepUntilWork(long issued) {
    standbyAsleep = true;
    if (tickets.get() == issued && state.get() == LISTENING) {
      LockSupport.park();
    }
    standbyAsleep = false;
  }

  /** Starts work during which the turn may be taken. Returns the ticket for {@link #reclaim}. */
  long beginWork() {
    long ticket = tickets.incrementAndGet();
    state.set(ticket);
    if (standbyAsleep) {
      LockSupport.unpark(standby);
    }
    return ticket;
  }

  /** Returns whether the worker still has the turn. */
  boolean reclaim(long ticket) {
    return state.compareAndSet(ticket, LISTENING);
  }

  void offer() {
    state.set(OFFERED);
    LockSupport.unpark(standby);
  }
}
