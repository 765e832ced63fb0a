package whofs.fuse.workers;

import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * The right to read the next request, which one worker holds at a time. That keeps requests in
 * order and on a warm core: most take microseconds, less than waking another thread would. A worker
 * that expects to be slow offers the token; one that turns out slow has it taken by the worker on
 * standby.
 */
final class ReaderToken {
  private static final long LISTENING = 0;
  private static final long OFFERED = -1;

  /** How long work that nothing should overtake may keep the token all the same. */
  private static final long LONGEST_ORDERED_WORK = TimeUnit.SECONDS.toNanos(1);

  /** LISTENING, OFFERED, or the ticket of the work that the holder is doing. */
  private final AtomicLong state = new AtomicLong(OFFERED);

  private final AtomicLong tickets = new AtomicLong();
  private final ReentrantLock standbyPost = new ReentrantLock();
  private final LongSupplier patienceNanos;
  private volatile long orderedTicket;
  private volatile @Nullable Thread standby;
  private volatile boolean standbyAsleep;

  ReaderToken(LongSupplier patienceNanos) {
    this.patienceNanos = patienceNanos;
  }

  /** Returns when the calling worker holds the token. */
  void await() {
    standbyPost.lock();
    try {
      standby = Thread.currentThread();
      standBy();
    } finally {
      standbyPost.unlock();
    }
  }

  private void standBy() {
    long seen = LISTENING;
    long seenSince = 0;
    long seenTickets = -1;
    while (true) {
      long now = state.get();
      long patience = patienceNanos.getAsLong();
      if (now != seen) {
        seen = now;
        seenSince = System.nanoTime();
      }
      long limit = now == orderedTicket ? LONGEST_ORDERED_WORK : patience;
      boolean overdue = now != LISTENING && System.nanoTime() - seenSince >= limit;
      if ((now == OFFERED || overdue) && state.compareAndSet(now, LISTENING)) {
        return;
      }
      long issued = tickets.get();
      if (now == LISTENING && issued == seenTickets) {
        sleepUntilWork(issued);
      } else {
        LockSupport.parkNanos(patience);
      }
      seenTickets = issued;
    }
  }

  private void sleepUntilWork(long issued) {
    standbyAsleep = true;
    if (tickets.get() == issued && state.get() == LISTENING) {
      LockSupport.park();
    }
    standbyAsleep = false;
  }

  /** The ticket that the holder's next work will get. */
  long nextTicket() {
    return tickets.get() + 1;
  }

  /** The holder starts work during which the token may be taken. Returns the work's ticket. */
  long beginWork(boolean ordered) {
    long ticket = tickets.incrementAndGet();
    orderedTicket = ordered ? ticket : LISTENING;
    state.set(ticket);
    if (standbyAsleep) {
      LockSupport.unpark(standby);
    }
    return ticket;
  }

  /** Lets ordered work be overtaken like any other. */
  void endOrder(long ticket) {
    if (orderedTicket == ticket) {
      orderedTicket = LISTENING;
    }
  }

  /** Ends the work. Returns whether its worker still holds the token. */
  boolean reclaim(long ticket) {
    return state.compareAndSet(ticket, LISTENING);
  }

  /** Passes the token on, unless it has been taken already. */
  void offer(long ticket) {
    if (state.compareAndSet(ticket, OFFERED)) {
      LockSupport.unpark(standby);
    }
  }
}
