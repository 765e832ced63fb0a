package whofs.process;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;
import whofs.event.Identity;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.linux.ThreadCredentials;
import whofs.linux.Threads;

/**
 * Reads a process's image on another thread, and waits only so long for it. The process may hold
 * the very lock that the read needs until its request is answered; giving up lets both go on.
 */
final class ImageReader {
  private static final int MAX_THREADS = 32;
  private static final long PATIENCE_MILLIS = 100;

  private final ThreadPoolExecutor threads =
      new ThreadPoolExecutor(
          0,
          MAX_THREADS,
          10,
          TimeUnit.SECONDS,
          new SynchronousQueue<>(),
          work -> Threads.task("whofs-identity", () -> runAsServer(work)));

  /**
   * An image, and a way to learn that it is out of date.
   *
   * @param pagemap tied to the address space that the image describes, which an exec discards
   */
  record Reading(ProcessImage image, @Nullable Identity identity, @Nullable Fd pagemap)
      implements AutoCloseable {
    static final Reading NONE = new Reading(ProcessImage.UNKNOWN, null, null);

    /** A misaligned read takes no lock: it is refused while the space lives, and empty after. */
    boolean isOutdated() {
      return pagemap != null && Io.tryReadByte(pagemap) != -Errno.EINVAL;
    }

    @Override
    public void close() {
      if (pagemap != null) {
        pagemap.close();
      }
    }
  }

  Reading read(int pid, int tid) {
    CompletableFuture<Reading> result = new CompletableFuture<>();
    try {
      threads.execute(() -> deliver(readNow(pid, tid), result));
      return result.get(PATIENCE_MILLIS, TimeUnit.MILLISECONDS);
    } catch (RejectedExecutionException
        | OutOfMemoryError // The system allows no more threads.
        | ExecutionException
        | TimeoutException
        | InterruptedException e) {
      result.complete(Reading.NONE);
      return result.join();
    }
  }

  private static void deliver(Reading reading, CompletableFuture<Reading> result) {
    if (!result.complete(reading)) {
      reading.close();
    }
  }

  private static Reading readNow(int pid, int tid) {
    Fd pagemap;
    try {
      pagemap = Fd.CWD.open(Proc.path(tid, "pagemap"), Flags.O_RDONLY);
    } catch (ErrnoException e) {
      pagemap = null;
    }
    ProcessImage image = ProcessImage.of(tid);
    return new Reading(image, Identities.of(pid, image), pagemap);
  }

  /** A new thread starts with the credentials of its creator, who may be acting for a caller. */
  private static void runAsServer(Runnable work) {
    ThreadCredentials.takeOver();
    work.run();
  }
}
