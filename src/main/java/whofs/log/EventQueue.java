package whofs.log;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;

/** Carries events from many threads to the one that writes, and marks any that it has to drop. */
public final class EventQueue {
  private static final int CAPACITY = 8192;

  /** Under the promised second, to leave time for the operation itself. */
  private static final long PATIENCE = TimeUnit.MILLISECONDS.toNanos(800);

  private Backpressure backpressure;
  private final Origin origin;
  private final ReentrantLock lock = new ReentrantLock();
  private final Condition arrived = lock.newCondition();
  private final Condition taken = lock.newCondition();
  private final Condition hurry = lock.newCondition();
  private volatile boolean filling;
  private List<Event> events = new ArrayList<>();
  private long batches;
  private long batchesWritten;
  private boolean stalled;
  private boolean closed;
  private long gap;
  private long accepted;
  private long lost;

  public EventQueue(Backpressure backpressure, Origin origin) {
    this.backpressure = backpressure;
    this.origin = origin;
  }

  public void put(Event event) {
    boolean isGap = event.op() == Operation.LOST;
    lock.lock();
    try {
      long patience = PATIENCE;
      // A release holds up every other request while it waits, and only open files can cause one.
      int limit = event.op() == Operation.RELEASE && !stalled ? 4 * CAPACITY : CAPACITY;
      while (events.size() >= limit && !stalled && !closed) {
        patience = awaitWriter(patience);
      }
      if (events.size() >= limit) {
        long count = isGap ? event.size() : 1;
        gap += count;
        lost += count;
        return;
      }
      if (closed) {
        return;
      }
      events.add(event);
      if (events.size() == CAPACITY / 2) {
        filling = true;
        hurry.signal();
      }
      accepted += isGap ? 0 : 1;
      lost += isGap ? event.size() : 0;
      arrived.signal();
      long batch = batches;
      while (backpressure == Backpressure.WRITE_THROUGH
          && batchesWritten <= batch
          && !stalled
          && !closed) {
        patience = awaitWriter(patience);
      }
    } finally {
      lock.unlock();
    }
  }

  private long awaitWriter(long patience) {
    if (backpressure == Backpressure.LOSSLESS) {
      await(taken, Long.MAX_VALUE);
      return patience;
    }
    long left = await(taken, patience);
    if (left <= 0) {
      stalled = true;
      taken.signalAll();
    }
    return left;
  }

  /** Everything queued, after waiting up to the timeout for it. Marks the last batch as written. */
  public List<Event> take(Duration timeout) {
    lock.lock();
    try {
      batchesWritten = batches;
      taken.signalAll();
      if (events.isEmpty() && !closed) {
        await(arrived, timeout.toNanos());
      }
      List<Event> batch = events;
      filling = false;
      events = new ArrayList<>();
      if (gap > 0) {
        batch.add(Event.lost(gap, origin));
        gap = 0;
      }
      batches++;
      stalled = false;
      taken.signalAll();
      return batch;
    } finally {
      lock.unlock();
    }
  }

  boolean isFilling() {
    return filling;
  }

  /** Lets a batch gather, but no longer than it takes to half fill the queue. */
  public void linger(Duration longest) {
    lock.lock();
    try {
      if (!filling && !closed) {
        await(hurry, longest.toNanos());
      }
    } finally {
      lock.unlock();
    }
  }

  public void stopWaiting() {
    lock.lock();
    try {
      backpressure = Backpressure.BOUNDED;
      taken.signalAll();
    } finally {
      lock.unlock();
    }
  }

  /** Ends the writer's wait early. */
  void wake() {
    lock.lock();
    try {
      arrived.signal();
    } finally {
      lock.unlock();
    }
  }

  /** Later events are ignored, and callers that wait are let go. */
  public void close() {
    lock.lock();
    try {
      closed = true;
      hurry.signal();
      arrived.signal();
      taken.signalAll();
    } finally {
      lock.unlock();
    }
  }

  /** The events that were queued, and those that were dropped here or by their source. */
  public record Counts(long accepted, long lost, boolean finished) {}

  public Counts counts() {
    lock.lock();
    try {
      return new Counts(accepted, lost, closed && events.isEmpty() && gap == 0);
    } finally {
      lock.unlock();
    }
  }

  @SuppressWarnings("WaitNotInLoop") // The callers loop, or do no harm by waking early.
  private static long await(Condition condition, long nanos) {
    try {
      return condition.awaitNanos(nanos);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      return 0;
    }
  }
}
