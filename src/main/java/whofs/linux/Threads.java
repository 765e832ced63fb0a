package whofs.linux;

import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.error.UserError;
import whofs.error.Wording;

/**
 * Background threads. Each is started here, so that its {@link Owner} hears of its death. Nothing
 * in whofs interrupts a thread, and none may delay the exit.
 */
public final class Threads {
  public static final String NO_MORE_THREADS =
      "cannot start another thread; raise the limit on tasks (TasksMax, --pids-limit or ulimit -u) to 64 or more";

  private static final int CLONE_FILES = 0x400;
  private static final int MAX_QUICK_RESTARTS = 3;

  /** Work that has run for this long has got over its last fault. */
  private static final long LONG_RUN = TimeUnit.SECONDS.toNanos(10);

  /** A command that runs no server has only its stderr to report to. */
  private static volatile Owner owner =
      (name, cause, isFatal) -> System.err.println("whofs: " + Wording.internalError(cause));

  private Threads() {}

  /**
   * It carries its scratch memory, since Java's quick compiler makes a ThreadLocal a native call.
   */
  static final class ScratchThread extends Thread {
    @Nullable Scratch scratch;

    private ScratchThread(Runnable work, String name) {
      super(work, name);
    }
  }

  /**
   * Hears of each thread that an exception ends. It is called on that thread, and must not wait.
   */
  public interface Owner {
    /** {@code isFatal} means that nothing takes up the thread's work. */
    void threadDied(String name, Throwable cause, boolean isFatal);
  }

  /** Makes this the owner of all threads, also of those that run already. */
  public static void setOwner(Owner newOwner) {
    owner = newOwner;
  }

  /** Starts a thread that a run cannot do without, and that cannot begin again after a fault. */
  public static Thread start(String name, Runnable work) {
    Thread thread = create(name, work, true);
    try {
      thread.start();
      return thread;
    } catch (OutOfMemoryError e) {
      throw UserError.failed(NO_MORE_THREADS);
    }
  }

  /** Starts a thread whose work can begin again after a fault, as in {@link #runRestarting}. */
  public static Thread startRestarting(String name, Runnable work) {
    return start(name, () -> runRestarting(work));
  }

  /**
   * Starts a thread for one job, whose death ends nothing else. Returns false if the system allows
   * no more threads.
   */
  public static boolean tryStartTask(String name, Runnable work) {
    try {
      task(name, work).start();
      return true;
    } catch (OutOfMemoryError e) {
      return false;
    }
  }

  /** The same thread, for an executor to start. */
  public static Thread task(String name, Runnable work) {
    return create(name, work, false);
  }

  /**
   * Runs work on this thread, and begins it again after a fault. A fault that keeps coming back is
   * thrown.
   */
  public static void runRestarting(Runnable work) {
    int quickRestarts = 0;
    while (true) {
      long start = System.nanoTime();
      try {
        work.run();
        return;
      } catch (RuntimeException | Error e) {
        quickRestarts = System.nanoTime() - start > LONG_RUN ? 1 : quickRestarts + 1;
        if (quickRestarts > MAX_QUICK_RESTARTS) {
          throw e;
        }
        // An interrupt that came with the fault would end each later wait at once.
        Thread.interrupted();
        owner.threadDied(Thread.currentThread().getName(), e, false);
      }
    }
  }

  /** For a thread whose work has died for good, but which must itself stay. */
  public static void reportDeath(Throwable cause) {
    owner.threadDied(Thread.currentThread().getName(), cause, true);
  }

  /** Fails unless so many more threads can run at once. */
  public static void requireRoomFor(int count) {
    CountDownLatch done = new CountDownLatch(1);
    try {
      for (int i = 0; i < count; i++) {
        start("whofs-spare", () -> await(done, Duration.ofDays(1)));
      }
    } finally {
      done.countDown();
    }
  }

  private static Thread create(String name, Runnable work, boolean isFatal) {
    Thread thread = new ScratchThread(work, name);
    thread.setDaemon(true);
    thread.setUncaughtExceptionHandler((dead, cause) -> owner.threadDied(name, cause, isFatal));
    return thread;
  }

  /** The kernel's id of the calling thread. */
  public static int currentId() {
    return (int) Syscall.GETTID.attempt(0, 0, 0, 0, 0);
  }

  /**
   * Gives the calling thread a table of descriptors of its own, with only {@code kept} and those
   * that Java loads classes from. {@link Fd#procPath} then no longer leads to its descriptors.
   * Returns false if the system does not allow it.
   */
  public static boolean leaveDescriptorsBehind(Fd... kept) {
    if (Syscall.UNSHARE.attempt(CLONE_FILES, 0, 0, 0, 0) < 0) {
      return false;
    }
    Set<Integer> keptNumbers = Stream.of(kept).map(Fd::number).collect(Collectors.toSet());
    String table = "/proc/thread-self/fd/";
    try {
      for (Directories.Entry entry : Directories.list(table)) {
        int number = Integer.parseInt(entry.name());
        if (!keptNumbers.contains(number) && !isClassSource(table + number)) {
          Syscall.CLOSE.attempt(number, 0, 0, 0, 0);
        }
      }
    } catch (ErrnoException e) {
      throw new UncheckedIOException(e);
    }
    return true;
  }

  private static boolean isClassSource(String link) {
    try {
      return Fd.CWD.readLink(link).matches("(?s).*(\\.jar|/modules)");
    } catch (ErrnoException e) {
      // It was the listing's own descriptor.
      return false;
    }
  }

  public static void pause(Duration time) {
    await(new CountDownLatch(1), time);
  }

  /** Returns whether the latch opened in time. */
  public static boolean await(CountDownLatch latch, Duration timeout) {
    try {
      return latch.await(timeout.toNanos(), TimeUnit.NANOSECONDS);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      return false;
    }
  }
}
