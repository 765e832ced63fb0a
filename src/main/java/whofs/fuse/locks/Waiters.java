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
import whofs.fuse.nodes.OpenInode;
import whofs.fuse.wire.Device;
import whofs.linux.Interrupter;
import whofs.linux.Threads;

/**
 * The callers that wait for locks. Those who want the same lock form a queue, and one thread waits
 * in the kernel for the first of them, where it competes with outsiders on equal terms. So a crowd
 * costs one thread, and takes nothing from those who want another lock.
 *
 * <p>The others are also tried at each tick, since what their owner holds already can let one of
 * them go first. The ticks also serve a queue that has no thread.
 *
 * <p>This object's monitor guards the queues, and is never held during a call for a lock.
 */
final class Waiters {
  /** A file has many ranges. Only those who wait for the same file share this limit. */
  private static final int MAX_THREADS_PER_FILE = 32;

  private static final Duration TICK = Duration.ofMillis(20);

  private final Device device;
  private final Map<Long, Waiter> all = new ConcurrentHashMap<>();
  private final Map<Waiter.Wanted, Set<Waiter>> queues = new HashMap<>();

  /** By file, the locks that a thread waits for. */
  private final Map<OpenInode, Set<Waiter.Wanted>> served = new HashMap<>();

  private volatile @Nullable Thread ticker;

  Waiters(Device device) {
    this.device = device;
  }

  void start() {
    ticker = Threads.startRestarting("whofs-locks", this::tick);
  }

  synchronized void add(Waiter waiter) {
    all.put(waiter.unique, waiter);
    queues.computeIfAbsent(waiter.wanted, unused -> new LinkedHashSet<>()).add(waiter);
    ensureThread(waiter.wanted);
    LockSupport.unpark(ticker);
  }

  void interrupt(long unique) {
    Waiter waiter = all.get(unique);
    if (waiter != null) {
      waiter.interrupted = true;
      wake(waiter);
    }
  }

  private synchronized void ensureThread(Waiter.Wanted wanted) {
    Set<Waiter.Wanted> ofFile = served.getOrDefault(wanted.file(), Set.of());
    if (queues.containsKey(wanted)
        && !ofFile.contains(wanted)
        && ofFile.size() < MAX_THREADS_PER_FILE
        && Threads.tryStartTask("whofs-lock", () -> waitInKernel(wanted))) {
      served.computeIfAbsent(wanted.file(), unused -> new HashSet<>()).add(wanted);
    }
  }

  private void waitInKernel(Waiter.Wanted wanted) {
    try {
      for (Waiter next = claimFirst(wanted); next != null; next = claimFirst(wanted)) {
        Waiter waiter = next;
        waiter.thread = Interrupter.ofThisThread(() -> waiter.interrupted);
        attempt(waiter, true);
      }
    } finally {
      endThread(wanted);
    }
  }

  private synchronized void endThread(Waiter.Wanted wanted) {
    served.computeIfPresent(
        wanted.file(), (file, locks) -> locks.remove(wanted) && locks.isEmpty() ? null : locks);
    // Someone may have joined the queue since this thread found it empty.
    if (queues.getOrDefault(wanted, Set.of()).stream().anyMatch(waiter -> !waiter.claimed)) {
      ensureThread(wanted);
    }
  }

  private synchronized @Nullable Waiter claimFirst(Waiter.Wanted wanted) {
    for (Waiter waiter : queues.getOrDefault(wanted, Set.of())) {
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
   * Takes a claimed waiter. Even an attempt that waits can leave it unfinished: the lock was got,
   * and lost again to a close by another of the caller's threads.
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
          waiter.wanted, (wanted, queue) -> queue.remove(waiter) && queue.isEmpty() ? null : queue);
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
          ensureThread(waiter.wanted);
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
}
