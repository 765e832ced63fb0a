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
 * Starts background threads. Every thread is created here, so that the {@link Owner} is notified if
 * the thread dies. Nothing in whofs interrupts a thread, and all are daemon threads, so that none
 * delays the exit.
 */
public final class Threads {
  public static final String NO_MORE_THREADS =
      "cannot start another thread; raise the limit on tasks (TasksMax, --pids-limit or ulimit -u) to 64 or more";

  private static final int CLONE_FILES = 0x400;
  private static final int MAX_QUICK_RESTARTS = 3;

  /**
   * Work that runs this long counts as recovered from its last fault, and its restart count starts
   * again.
   */
  private static final long LONG_RUN = TimeUnit.SECONDS.toNanos(10);

  /**
   * The default owner prints to stderr, since a command that runs no server has nowhere else to
   * report.
   */
  private static volatile Owner owner =
      (name, cause, isFatal) -> System.err.println("whofs: " + Wording.internalError(cause));

  private Threads() {}

  /**
   * A thread that holds its {@link Scratch} in a field. Under Java's quick compiler (C1), reading a
   * ThreadLocal costs a native call.
   */
  static final class ScratchThread extends Thread {
    @Nullable Scratch scratch;

    private ScratchThread(Runnable work, String name) {
      super(work, name);
    }
  }

  /**
   * Is notified of each exception that ends a thread's work. The call is made on that thread, and
   * must not block.
   */
  public interface Owner {
    /**
     * {@code isFatal} means that the run needs the thread's work and nothing restarts that work.
     */
    void threadDied(String name, Throwable cause, boolean isFatal);
  }

  /** Sets the owner of all threads, including those that are already running. */
  public static void setOwner(Owner newOwner) {
    owner = newOwner;
  }

  /**
   * Starts a thread whose death is fatal: the run needs its work, and the work cannot be restarted
   * after a fault.
   */
  public static Thread start(String name, Runnable work) {
    Thread thread = create(name, work, true);
    try {
      thread.start();
      return thread;
    } catch (OutOfMemoryError e) {
      throw UserError.failed(NO_MORE_THREADS);
    }
  }

  /** Starts a thread whose work is restarted after a fault, as in {@link #runRestarting}. */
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

  /** Creates a thread as {@link #tryStartTask} does, but leaves it for an executor to start. */
  public static Thread task(String name, Runnable work) {
    return create(name, work, false);
  }

  /**
   * Runs work on this thread, and restarts the work after an exception. The exception is rethrown
   * after {@link #MAX_QUICK_RESTARTS} restarts in quick succession.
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
        // Clears the interrupt flag, which would otherwise end each later wait at once.
        Thread.interrupted();
        owner.threadDied(Thread.currentThread().getName(), e, false);
      }
    }
  }

  /**
   * Reports a fatal fault to the owner, for a thread whose work has died but which must itself keep
   * running.
   */
  public static void reportDeath(Throwable cause) {
    owner.threadDied(Thread.currentThread().getName(), cause, true);
  }

  /** Throws unless {@code count} more threads can run at once, which is tested by starting them. */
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
   * Gives the calling thread a descriptor table of its own (unshare with CLONE_FILES), holding only
   * {@code kept} and the files that Java loads classes from. {@link Fd#procPath} then no longer
   * works for this thread's descriptors, since /proc/self/fd shows the main thread's table. Returns
   * false if the system does not allow the unshare.
   */
  public static boolean unshareDescriptors(Fd... kept) {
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
      // The link was that of the descriptor used to list the table, which is closed by now.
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
