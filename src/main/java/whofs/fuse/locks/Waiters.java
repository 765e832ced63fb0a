package whofs.fuse.locks;

import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.OpenInode;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.LockRequest;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Interrupter;
import whofs.linux.LockRange;
import whofs.linux.Threads;

/**
 * The callers that wait for locks. Those who want the same lock form a queue. One thread blocks in
 * the kernel for the first of them, where it competes on equal terms with processes outside the
 * mount. So any number of waiters for one lock cost one thread, and do not delay those who want
 * another lock.
 *
 * <p>The other waiters are also tried at each tick, without blocking, since the locks that its
 * owner already holds can let a later waiter go first. The ticks also serve a queue that has no
 * thread.
 *
 * <p>This object's monitor guards the queues, and is never held during fcntl(2) or flock(2).
 */
final class Waiters {
  /**
   * Limits the blocked threads, since each range of a file can have a queue. The limit is per file,
   * so waiters on other files are not affected.
   */
  private static final int MAX_THREADS_PER_FILE = 32;

  private static final Duration TICK = Duration.ofMillis(20);

  private final Device device;
  private final Map<Long, Waiter> all = new ConcurrentHashMap<>();
  private final Map<Waiter.LockKey, Set<Waiter>> queues = new HashMap<>();

  /** By file, the locks that a thread waits for. */
  private final Map<OpenInode, Set<Waiter.LockKey>> keysWithThread = new HashMap<>();

  private volatile @Nullable Thread ticker;

  Waiters(Device device) {
    this.device = device;
  }

  void start() {
    ticker = Threads.startRestarting("whofs-locks", this::tick);
  }

  synchronized void add(Waiter waiter) {
    all.put(waiter.unique, waiter);
    queues.computeIfAbsent(waiter.key, unused -> new LinkedHashSet<>()).add(waiter);
    ensureThread(waiter.key);
    LockSupport.unpark(ticker);
  }

  void interrupt(long unique) {
    Waiter waiter = all.get(unique);
    if (waiter != null) {
      waiter.interrupted = true;
      wake(waiter);
    }
  }

  private synchronized void ensureThread(Waiter.LockKey key) {
    Set<Waiter.LockKey> ofFile = keysWithThread.getOrDefault(key.file(), Set.of());
    if (queues.containsKey(key)
        && !ofFile.contains(key)
        && ofFile.size() < MAX_THREADS_PER_FILE
        && Threads.tryStartTask("whofs-lock", () -> waitInKernel(key))) {
      keysWithThread.computeIfAbsent(key.file(), unused -> new HashSet<>()).add(key);
    }
  }

  private void waitInKernel(Waiter.LockKey key) {
    try {
      for (Waiter next = claimFirst(key); next != null; next = claimFirst(key)) {
        Waiter waiter = next;
        waiter.thread = Interrupter.ofThisThread(() -> waiter.interrupted);
        attempt(waiter, true);
      }
    } finally {
      endThread(key);
    }
  }

  private synchronized void endThread(Waiter.LockKey key) {
    keysWithThread.computeIfPresent(
        key.file(), (file, locks) -> locks.remove(key) && locks.isEmpty() ? null : locks);
    // Someone may have joined the queue since this thread found it empty.
    if (queues.getOrDefault(key, Set.of()).stream().anyMatch(waiter -> !waiter.claimed)) {
      ensureThread(key);
    }
  }

  private synchronized @Nullable Waiter claimFirst(Waiter.LockKey key) {
    for (Waiter waiter : queues.getOrDefault(key, Set.of())) {
      if (claim(waiter)) {
        return waiter;
      }
    }
    return null;
  }

  /** Returns false if another thread has the waiter, or has finished it. */
  private synchronized boolean claim(Waiter waiter) {
    boolean wasFree = !waiter.claimed;
    waiter.claimed = true;
    return wasFree;
  }

  /**
   * Tries to finish a waiter that this thread has claimed. Even a blocking attempt can leave it
   * unfinished: the lock was taken, and lost again to a close by another of the caller's threads.
   */
  private void attempt(Waiter waiter, boolean wait) {
    boolean finished = false;
    try {
      finished = waiter.tryToFinish(device, wait);
    } finally {
      endAttempt(waiter, finished);
    }
  }

  private synchronized void endAttempt(Waiter waiter, boolean finished) {
    waiter.thread = null;
    waiter.claimed = finished;
    if (finished) {
      all.remove(waiter.unique);
      queues.computeIfPresent(
          waiter.key, (key, queue) -> queue.remove(waiter) && queue.isEmpty() ? null : queue);
    }
  }

  private void tick() {
    while (true) {
      if (all.isEmpty()) {
        LockSupport.park();
      }
      Threads.pause(TICK);
      for (Waiter waiter : all.values()) {
        wake(waiter);
        if (claim(waiter)) {
          attempt(waiter, false);
          ensureThread(waiter.key);
        }
      }
    }
  }

  private static void wake(Waiter waiter) {
    Interrupter thread = waiter.thread;
    if (waiter.interrupted && thread != null) {
      thread.signal();
    }
  }

  /**
   * A blocking lock request. It is answered when the lock is taken, or when its caller gets a
   * signal.
   */
  static final class Waiter {
    final long unique;
    final LockKey key;
    private final Attempt attempt;
    private final Runnable cleanup;

    volatile boolean interrupted;

    /** The thread that is blocked in the kernel for this waiter, if any. */
    volatile @Nullable Interrupter thread;

    /**
     * Whether a thread is trying to finish this waiter, or has finished it. {@link Waiters}'
     * monitor guards it.
     */
    boolean claimed;

    /** Identifies a lock regardless of its owner. Waiters with equal keys share a queue. */
    record LockKey(OpenInode file, LockRange range, boolean isFlock) {
      static LockKey of(Handle handle, LockRequest request) {
        return new LockKey(handle.openInode(), request.range(), request.isFlock());
      }
    }

    /** Takes the lock, or throws EAGAIN. */
    interface Attempt {
      void run(boolean wait) throws ErrnoException;
    }

    Waiter(long unique, LockKey key, Attempt attempt, Runnable cleanup) {
      this.key = key;
      this.unique = unique;
      this.attempt = attempt;
      this.cleanup = cleanup;
    }

    /**
     * Tries to take the lock, and returns whether the reply has been sent. An interrupted caller
     * gets EINTR, on which the kernel restarts the system call where it should.
     */
    boolean tryToFinish(Device device, boolean wait) {
      int errno = Errno.EINTR;
      try {
        if (!interrupted) {
          attempt.run(wait);
          errno = 0;
        }
      } catch (ErrnoException e) {
        if (e.is(Errno.EAGAIN)) {
          return false;
        }
        errno = e.errno();
      }
      cleanup.run();
      device.answer(unique, errno);
      return true;
    }
  }
}
