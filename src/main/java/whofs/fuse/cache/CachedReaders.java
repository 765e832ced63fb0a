package whofs.fuse.cache;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import whofs.backing.Impersonator;
import whofs.fuse.workers.Job;
import whofs.linux.ErrnoException;
import whofs.process.SystemCall;
import whofs.process.ThreadState;

/**
 * Tracks the threads that read one file through the kernel's page cache, so that the file can grow
 * without any of them reading false zeros.
 *
 * <p>The page that holds the end of the file is <em>padded</em> with zeros. A read first takes
 * references to its pages and then checks the file's size ({@code filemap_read}). If the size grows
 * between the two steps, the reader copies the padding as data. Dropping the page does not help a
 * reader that already holds it. So before any reply carries a larger size, the server drops the
 * page, and then waits for each read that was under way. A reader that starts later gets a new page
 * with the new data.
 *
 * <p>A read from the cache sends no request, so the server cannot tell when one starts. The server
 * must then poll each reader in /proc until the thread is seen outside any read, which takes two
 * clock ticks for a thread that keeps computing. Therefore, while a file keeps growing under its
 * readers, the kernel may not cache its attributes. Each read then <em>announces</em> itself with a
 * GETATTR, and the server waits for those reads alone.
 */
final class CachedReaders {
  /** How long reads go on being announced after the file last grew under a reader. */
  private static final long ANNOUNCE_PERIOD = TimeUnit.SECONDS.toNanos(1);

  /**
   * The longest wait for readers, so that a stuck reader does not block the application's writes.
   */
  private static final long READER_TIMEOUT = TimeUnit.SECONDS.toNanos(1);

  private static final long FIRST_PAUSE = TimeUnit.MICROSECONDS.toNanos(5);
  private static final long LONGEST_PAUSE = TimeUnit.MILLISECONDS.toNanos(1);
  private static final int MAX_THREADS = 256;

  /** By thread id, the least recent first. This object's monitor guards it and the other fields. */
  private final Map<Integer, Reader> readers = new LinkedHashMap<>();

  /**
   * {@code padded} counts the padded pages that the kernel has had. {@code withdrawn} counts those
   * that no reader can hold any more.
   */
  private long padded;

  private long withdrawn;
  private long announcingUntil = System.nanoTime();

  /** Whether the reads that began before the announcing did are known to have ended. */
  private boolean sawAllReaders;

  /** Reads a thread's state from /proc, with the rights of the worker that serves {@code job}. */
  record Probe(Job job, boolean canAskProc) {
    /** As {@link ThreadState#finishedReads}. */
    long finishedReads(int tid) {
      return ask(() -> ThreadState.finishedReads(tid), ThreadState.UNKNOWN);
    }

    /** Whether the thread is known to sleep in a system call that reads no file. */
    boolean isInOtherCall(int tid) {
      return ask(() -> SystemCall.ifAsleep(tid).readsNoFile(), false);
    }

    private <T> T ask(Impersonator.Query<T> query, T unknown) {
      try {
        return canAskProc ? job.actor().query(Impersonator.Rights.READ_SEARCH, query) : unknown;
      } catch (ErrnoException e) {
        return unknown;
      }
    }
  }

  /** One thread's latest read. Each announcement makes a new one. */
  private static final class Reader {
    final int tid;

    /** The number of the handle that the thread reads through. */
    final long handle;

    /** How many reads the thread had finished before this one, if that is known. */
    final long finishedBefore;

    volatile boolean isFinished;

    Reader(int tid, long handle, long finishedBefore) {
      this.tid = tid;
      this.handle = handle;
      this.finishedBefore = finishedBefore;
    }
  }

  /** Whether each read must start with a GETATTR, which it does if attributes are not cached. */
  synchronized boolean mustAnnounce() {
    return System.nanoTime() - announcingUntil < 0;
  }

  /** Records a GETATTR, with which a read begins. The thread is blocked until the reply. */
  void announce(long handle, int tid, long finishedReads) {
    put(new Reader(tid, handle, finishedReads));
  }

  /**
   * Records a READ that fills the cache. Read-ahead does not block the thread, so its read may
   * already have finished.
   */
  synchronized void recordFill(long handle, int tid) {
    Reader known = readers.get(tid);
    if (known == null || known.isFinished) {
      put(new Reader(tid, handle, ThreadState.UNKNOWN));
    }
  }

  /** Call it before the kernel gets a padded page, or pads one itself. */
  synchronized void recordPadding() {
    padded++;
  }

  /**
   * Whether a larger size in a reply to this thread could expose the padding to another thread. The
   * asking thread is safe: the kernel drops the pages before that thread reads on.
   */
  synchronized boolean mayHoldPadding(int askingThread) {
    return padded > withdrawn && readers.size() > (readers.containsKey(askingThread) ? 1 : 0);
  }

  /**
   * Runs {@code dropPages}, and returns once no thread can still hold a padded page from before.
   */
  void withdrawPadding(int askingThread, Runnable dropPages, Probe probe) {
    long target;
    boolean wereAnnounced;
    synchronized (this) {
      target = padded;
      wereAnnounced = mustAnnounce() && sawAllReaders;
      sawAllReaders = wereAnnounced;
      announcingUntil = System.nanoTime() + ANNOUNCE_PERIOD;
    }
    dropPages.run();
    long deadline = System.nanoTime() + READER_TIMEOUT;
    for (Reader reader : snapshot()) {
      if (reader.tid != askingThread && !(wereAnnounced && reader.isFinished)) {
        awaitEnd(reader, wereAnnounced, probe, deadline);
      }
    }
    synchronized (this) {
      withdrawn = Math.max(withdrawn, target);
      sawAllReaders = true;
    }
  }

  synchronized void released(long handle) {
    readers.values().removeIf(reader -> reader.handle == handle);
  }

  private synchronized void put(Reader reader) {
    readers.remove(reader.tid);
    readers.put(reader.tid, reader);
    if (readers.size() > MAX_THREADS) {
      readers.remove(readers.keySet().iterator().next());
    }
  }

  private synchronized List<Reader> snapshot() {
    return List.copyOf(readers.values());
  }

  /**
   * Waits until a reader can hold no page. That is so once the thread has finished a read, run in
   * user space or begun another system call, such as a write that is waiting for the current
   * request. It is also so while the thread is in an interruptible sleep.
   */
  private static void awaitEnd(Reader reader, boolean wasAnnounced, Probe probe, long deadline) {
    boolean isCounted = wasAnnounced && reader.finishedBefore != ThreadState.UNKNOWN;
    long before = isCounted ? reader.finishedBefore : probe.finishedReads(reader.tid);
    ThreadState first = null;
    for (long pause = FIRST_PAUSE;
        probe.finishedReads(reader.tid) == before;
        pause = Math.min(2 * pause, LONGEST_PAUSE)) {
      ThreadState state = ThreadState.of(reader.tid);
      first = first == null ? state : first;
      if (state.hasRunOwnCodeSince(first)
          || (state.isBlocked() && probe.isInOtherCall(reader.tid))) {
        break;
      }
      if (!state.isBusy() || System.nanoTime() - deadline > 0) {
        // A thread may be asleep inside its announced read and take a later page when it wakes, so
        // such a read does not count as finished.
        reader.isFinished = !state.isBusy() && reader.finishedBefore == ThreadState.UNKNOWN;
        return;
      }
      LockSupport.parkNanos(pause);
    }
    reader.isFinished = true;
  }
}
