package whofs.linux;

import java.time.Duration;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Background threads. Nothing in whofs interrupts a thread, and none may delay the exit. */
public final class Threads {
  private static final int CLONE_FILES = 0x400;

  private Threads() {}

  /**
   * It carries its scratch memory, since Java's quick compiler makes a ThreadLocal a native call.
   */
  static final class OwnThread extends Thread {
    @Nullable Scratch scratch;

    private OwnThread(Runnable work, String name) {
      super(work, name);
    }
  }

  public static Thread start(String name, Runnable work) {
    Thread thread = daemon(name, work);
    thread.start();
    return thread;
  }

  public static Thread daemon(String name, Runnable work) {
    Thread thread = new OwnThread(work, name);
    thread.setDaemon(true);
    return thread;
  }

  /** The kernel's id of the calling thread. */
  public static int currentId() {
    return (int) Syscall.GETTID.attempt(0, 0, 0, 0, 0);
  }

  /**
   * Gives the calling thread a table of descriptors of its own, with only those that Java loads
   * classes from. {@link Fd#procPath} then no longer leads to its descriptors.
   */
  public static void leaveDescriptorsBehind() throws ErrnoException {
    Syscall.UNSHARE.call(CLONE_FILES, 0);
    String table = "/proc/thread-self/fd/";
    for (Directories.Entry entry : Directories.list(table)) {
      try {
        String link = Fd.CWD.readLink(table + entry.name());
        if (!link.endsWith(".jar") && !link.endsWith("/modules")) {
          Fd.adopt(Integer.parseInt(entry.name())).close();
        }
      } catch (ErrnoException e) {
        // It was the listing's own.
      }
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
