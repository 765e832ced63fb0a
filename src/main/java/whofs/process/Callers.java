package whofs.process;

import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.linux.Tasks;
import whofs.linux.ThreadCredentials;
import whofs.linux.Threads;

/**
 * Identifies threads that are blocked in a request. The name is read from /proc/PID/comm for every
 * event, since an exec changes it. Keeping that file open makes the read cheap, and the read fails
 * rather than follow a reused pid.
 */
public final class Callers {
  private static final int MAX_THREADS = 256;
  private static final int COMM_LIMIT = 128;
  private static final long MAX_AGE = TimeUnit.SECONDS.toNanos(1);

  /**
   * Limits the rereads of an image that is not stable. A process normally makes only a few calls
   * between vfork and exec.
   */
  private static final int MAX_UNSTABLE_CALLS = 32;

  private final Map<Integer, KnownThread> threads = new ConcurrentHashMap<>();
  private final ProcessTable processes;
  private final @Nullable ImageReader images;

  public Callers(ProcessTable processes) {
    this.processes = processes;
    this.images = processes.wantsIdentity() ? new ImageReader() : null;
  }

  public Caller identify(int tid, long uid, long gid) {
    KnownThread known = threads.get(tid);
    Caller caller = known == null ? null : known.caller(uid, gid);
    if (caller == null && tid != 0) {
      caller = addThread(tid, uid, gid);
    }
    return caller != null
        ? caller
        : new Caller(Event.UNKNOWN, tid == 0 ? Event.UNKNOWN : tid, null, uid, gid, null);
  }

  /** Closes the descriptors of threads that have gone quiet. */
  public void forgetIdle() {
    forgetOlderThan(MAX_AGE);
  }

  private @Nullable Caller addThread(int tid, long uid, long gid) {
    ProcessStatus status = ProcessStatus.of(tid);
    if (status == null) {
      return null;
    }
    if (threads.size() >= MAX_THREADS) {
      forgetOlderThan(0);
    }
    try {
      KnownThread added = new KnownThread(status.pid(), tid);
      Caller caller = added.caller(uid, gid);
      KnownThread former = threads.put(tid, added);
      if (former != null) {
        former.close();
      }
      return caller;
    } catch (ErrnoException e) {
      return new Caller(status.pid(), tid, null, uid, gid, null);
    }
  }

  private void forgetOlderThan(long age) {
    long now = System.nanoTime();
    for (KnownThread thread : List.copyOf(threads.values())) {
      if (now - thread.lastSeen >= age && threads.remove(thread.tid, thread)) {
        thread.close();
      }
    }
  }

  private final class KnownThread {
    private final int pid;
    private final int tid;
    private final Fd commFile;
    private volatile long lastSeen;
    private Caller last = Caller.UNKNOWN;
    private ImageReader.Reading reading = ImageReader.Reading.NONE;
    private long readAt;
    private int unstableCalls;

    KnownThread(int pid, int tid) throws ErrnoException {
      this.pid = pid;
      this.tid = tid;
      this.commFile = Fd.CWD.open(Proc.path(pid, "comm"), Flags.O_RDONLY);
    }

    /** Null if the thread id now belongs to someone else, or this entry has been closed. */
    synchronized @Nullable Caller caller(long uid, long gid) {
      String comm;
      try {
        comm = Proc.withoutLineEnd(Io.readStart(commFile, COMM_LIMIT));
      } catch (ErrnoException e) {
        return null;
      }
      if (tid != pid && !Tasks.isThreadOf(tid, pid)) {
        return null;
      }
      lastSeen = System.nanoTime();
      boolean changed = !comm.equals(last.comm()) || uid != last.uid() || gid != last.gid();
      if (images != null && (changed || identityMayBeStale())) {
        last = new Caller(pid, tid, comm, uid, gid, readIdentity(images, comm));
      } else if (changed) {
        last = new Caller(pid, tid, comm, uid, gid, null);
      }
      return last;
    }

    private boolean identityMayBeStale() {
      return lastSeen - readAt > MAX_AGE
          || reading.isOutdated()
          || (!reading.image().isStable() && unstableCalls++ < MAX_UNSTABLE_CALLS);
    }

    /**
     * Reads the identity from /proc, and stores it in the process table. If the read times out,
     * uses the table's last identity instead.
     */
    private Identity readIdentity(ImageReader reader, String comm) {
      ProcessImage before = reading.image();
      reading.close();
      reading = reader.read(pid, tid);
      if (before.forkedWithoutExec() != reading.image().forkedWithoutExec()
          || !Objects.equals(before.cmdline(), reading.image().cmdline())) {
        unstableCalls = 0;
      }
      readAt = lastSeen;
      Identity read = reading.identity();
      Phase phase = processes.current(pid, comm);
      if (phase != null && read == null) {
        read = phase.remembered();
      } else if (phase != null && read != null && reading.image().isStable()) {
        read = phase.remember(read);
      }
      return read != null ? read : Identities.withoutImages(pid);
    }

    synchronized void close() {
      commFile.close();
      reading.close();
    }
  }

  /**
   * Reads a {@link ProcessImage} on another thread, with a timeout. The process may hold the lock
   * that the read needs, such as mmap_lock, until its FUSE request is answered. Giving up avoids
   * that deadlock.
   */
  private static final class ImageReader {
    private static final int MAX_THREADS = 32;
    private static final long TIMEOUT_MILLIS = 100;

    private final ThreadPoolExecutor threads =
        new ThreadPoolExecutor(
            0,
            MAX_THREADS,
            10,
            TimeUnit.SECONDS,
            new SynchronousQueue<>(),
            work -> Threads.task("whofs-identity", () -> runAsServer(work)));

    /**
     * An image, with a descriptor that shows when it is out of date.
     *
     * @param pagemap /proc/PID/pagemap, which is tied to the address space that the image
     *     describes, which an exec discards
     */
    record Reading(ProcessImage image, @Nullable Identity identity, @Nullable Fd pagemap)
        implements AutoCloseable {
      static final Reading NONE = new Reading(ProcessImage.UNKNOWN, null, null);

      /**
       * Whether the process has run exec or exited since. A one-byte read of pagemap takes no lock:
       * pagemap_read() fails with EINVAL while the address space exists, and returns 0 afterwards.
       */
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
        return result.get(TIMEOUT_MILLIS, TimeUnit.MILLISECONDS);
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

    /**
     * Runs the work with the server's own credentials. A new thread inherits those of its creator,
     * which may be impersonating a caller.
     */
    private static void runAsServer(Runnable work) {
      ThreadCredentials.takeOver();
      work.run();
    }
  }
}
