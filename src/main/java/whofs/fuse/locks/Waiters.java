package whofs.fuse.locks;

import java.time.Duration;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import whofs.fuse.wire.Device;
import whofs.linux.Interrupter;
import whofs.linux.ThreadCredentials;
import whofs.linux.Threads;

/**
 * The callers that wait for locks. The first have a thread each that waits in the kernel, where it
 * competes with outsiders on equal terms. The rest queue for such a thread, and are tried in
 * between, so their number costs no memory to speak of.
 */
final class Waiters {
  private static final int MAX_THREADS = 32;
  private static final Duration TICK = Duration.ofMillis(20);

  private final Device device;
  private final Runnable eachTick;
  private final Map<Long, Waiter> all = new ConcurrentHashMap<>();

  /** Whoever takes a waiter from here has it alone. */
  private final Queue<Waiter> queued = new ConcurrentLinkedQueue<>();

  private final Semaphore threads = new Semaphore(MAX_THREADS);
  private @Nullable Thread ticker;

  /** {@code eachTick} runs often while anyone waits. */
  Waiters(Device device, Runnable eachTick) {
    this.device = device;
    this.eachTick = eachTick;
  }

  void add(Waiter waiter) {
    all.put(waiter.unique, waiter);
    queued.add(waiter);
    if (threads.tryAcquire()) {
      try {
        Threads.start("whofs-lock", this::waitInKernel);
      } catch (OutOfMemoryError e) {
        // The system allows no more threads, so this one is only tried now and then.
        threads.release();
      }
    }
    LockSupport.unpark(ticker());
  }

  void interrupt(long unique) {
    Waiter waiter = all.get(unique);
    if (waiter != null) {
      waiter.interrupted = true;
      wake(waiter);
    }
  }

  private synchronized Thread ticker() {
    if (ticker == null) {
      ticker = Threads.start("whofs-locks", this::tick);
    }
    return ticker;
  }

  private void waitInKernel() {
    for (Waiter waiter = queued.poll(); waiter != null; waiter = queued.poll()) {
      Waiter own = waiter;
      own.thread = Interrupter.ofThisThread(() -> own.interrupted);
      while (!own.tryToFinish(device, true)) {
        // The lock was got, and lost again to a close by another of the caller's threads.
      }
      all.remove(own.unique);
    }
    threads.release();
  }

  private void tick() {
    ThreadCredentials.takeOver();
    while (true) {
      if (all.isEmpty()) {
        LockSupport.park();
      }
      Threads.pause(TICK);
      eachTick.run();
      all.values().forEach(Waiters::wake);
      for (int left = queued.size(); left > 0; left--) {
        tryNextQueued();
      }
    }
  }

  private void tryNextQueued() {
    Waiter waiter = queued.poll();
    if (waiter != null && waiter.tryToFinish(device, false)) {
      all.remove(waiter.unique);
    } else if (waiter != null) {
      queued.add(waiter);
    }
  }

  private static void wake(Waiter waiter) {
    Interrupter thread = waiter.thread;
    if (waiter.interrupted && thread != null) {
      thread.signal();
    }
  }
}
