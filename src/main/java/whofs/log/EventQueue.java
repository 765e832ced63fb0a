package whofs.log;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;
import whofs.event.Content;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.linux.Threads;

/**
 * Carries events from many threads to one writer thread, and adds a gap marker for the events that
 * had to be dropped.
 *
 * <p>Capacity is counted in slots. An event takes one slot, and more if its strings are long, so
 * that the queue is bounded in bytes.
 */
public final class EventQueue {
  private static final int CAPACITY = 8192;
  private static final int CHARACTERS_PER_SLOT = 512;

  /**
   * How long a caller waits for a stalled writer. whofs promises to delay an operation by less than
   * a second, and the operation itself needs some of that time.
   */
  private static final long MAX_WAIT_NANOS = TimeUnit.MILLISECONDS.toNanos(800);

  private Backpressure backpressure;
  private final Origin origin;
  private final ReentrantLock lock = new ReentrantLock();
  private final Condition arrived = lock.newCondition();
  private final Condition taken = lock.newCondition();
  private final Condition lingerOver = lock.newCondition();
  private volatile boolean halfFull;
  private List<Event> events = new ArrayList<>();
  private int slots;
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
      long nanosLeft = MAX_WAIT_NANOS;
      // Releases get extra room, because a release that waits here holds up every other request.
      // Their number is bounded, since each needs an open file.
      int limit = event.op() == Operation.RELEASE && !stalled ? 4 * CAPACITY : CAPACITY;
      while (slots >= limit && !stalled && !closed) {
        nanosLeft = awaitWriter(nanosLeft);
      }
      if (slots >= limit) {
        markGap(isGap ? event.size() : 1);
        return;
      }
      if (closed) {
        return;
      }
      events.add(event);
      slots += slotsFor(event);
      if (slots >= CAPACITY / 2 && !halfFull) {
        halfFull = true;
        lingerOver.signal();
      }
      accepted += isGap ? 0 : 1;
      lost += isGap ? event.size() : 0;
      arrived.signal();
      long batch = batches;
      while (backpressure == Backpressure.WRITE_THROUGH
          && batchesWritten <= batch
          && !stalled
          && !closed) {
        nanosLeft = awaitWriter(nanosLeft);
      }
    } finally {
      lock.unlock();
    }
  }

  private static int slotsFor(Event event) {
    int characters =
        event.path().length()
            + Objects.requireNonNullElse(event.to(), "").length()
            + Objects.requireNonNullElse(event.caller().identityOrNone().cmdline(), "").length();
    Content content = event.content();
    characters += Objects.requireNonNullElse(content.data(), "").length();
    characters += Objects.requireNonNullElse(content.line(), "").length();
    return 1 + characters / CHARACTERS_PER_SLOT;
  }

  /**
   * Counts events as lost, and ends the next batch with a gap marker for them. Never waits for
   * room.
   */
  void markGap(long count) {
    lock.lock();
    try {
      gap += count;
      lost += count;
      arrived.signal();
    } finally {
      lock.unlock();
    }
  }

  /**
   * Runs the writer's loop, restarts the loop after an exception, and counts {@code finished} down
   * at the end. The queue is closed even if the loop dies for good, since a lossless queue would
   * otherwise block its callers for ever.
   */
  public void runConsumer(Runnable loop, CountDownLatch finished) {
    try {
      Threads.runRestarting(loop);
    } finally {
      close();
      finished.countDown();
    }
  }

  private long awaitWriter(long nanosLeft) {
    if (backpressure == Backpressure.LOSSLESS) {
      await(taken, Long.MAX_VALUE);
      return nanosLeft;
    }
    long left = await(taken, nanosLeft);
    if (left <= 0) {
      stalled = true;
      taken.signalAll();
    }
    return left;
  }

  /**
   * Returns all queued events, waiting up to the timeout if there are none. The call also tells
   * write-through callers that the previous batch has been written.
   */
  public List<Event> take(Duration timeout) {
    lock.lock();
    try {
      batchesWritten = batches;
      taken.signalAll();
      if (events.isEmpty() && gap == 0 && !closed) {
        await(arrived, timeout.toNanos());
      }
      List<Event> batch = events;
      halfFull = false;
      slots = 0;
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

  public boolean isHalfFull() {
    return halfFull;
  }

  /**
   * Sleeps so that a batch can build up. Returns early if the queue becomes half full or is closed.
   */
  public void linger(Duration longest) {
    lock.lock();
    try {
      if (!halfFull && !closed) {
        await(lingerOver, longest.toNanos());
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

  /** Wakes the writer from its wait in {@link #take}. A gap of 0 events adds no marker. */
  void wake() {
    markGap(0);
  }

  /** Makes the queue ignore later events, and wakes every thread that waits on it. */
  public void close() {
    lock.lock();
    try {
      closed = true;
      lingerOver.signal();
      arrived.signal();
      taken.signalAll();
    } finally {
      lock.unlock();
    }
  }

  /**
   * The queue's counters.
   *
   * @param accepted the events that were queued
   * @param lost the events that were dropped, here or by their source
   * @param finished whether the queue is closed and drained
   */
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
