package whofs.fuse.cache;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import whofs.fuse.cache.ThreadProbe.Result;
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

  private static final int MAX_THREADS = 256;

  /** By thread id, the least recent first. This object's monitor guards it and the other fields. */
  private final Map<Integer, Reader> readers = new LinkedHashMap<>();

  /**
   * {@code padded} counts the padded pages that the kernel has had. {@code outgrown} counts those
   * that the file has grown past, and {@code withdrawn} those that no reader can hold any more.
   */
  private long padded;

  private long outgrown;
  private long withdrawn;
  private long announcingUntil = System.nanoTime();

  /** Whether the reads that began before the announcing did are known to have ended. */
  private boolean sawAllReaders;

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

  /** Call it before a reply tells the kernel a larger size. */
  synchronized void recordGrowth() {
    outgrown = padded;
  }

  /**
   * Whether a reply to this thread could expose padding to another thread. The kernel drops the
   * pages after it has stored the new size, so only the asking thread is sure not to read between
   * the two. That holds for every later reply with the same size too, since the kernel may apply it
   * first.
   */
  synchronized boolean mayExposePadding(int askingThread) {
    return outgrown > withdrawn && hasOtherThan(askingThread);
  }

  synchronized boolean hasOtherThan(int tid) {
    return readers.size() > (readers.containsKey(tid) ? 1 : 0);
  }

  /** Call it when a page may have been zeroed from a size that the file has since grown past. */
  synchronized void recordStalePadding() {
    outgrown = ++padded;
  }

  /**
   * Runs {@code dropPages}, and returns once no thread can still hold a padded page from before.
   */
  void withdrawPadding(int askingThread, Runnable dropPages, ThreadProbe probe) {
    long target;
    boolean wereAnnounced;
    synchronized (this) {
      target = padded;
      wereAnnounced = mustAnnounce() && sawAllReaders;
      sawAllReaders = wereAnnounced;
      announcingUntil = System.nanoTime() + ANNOUNCE_PERIOD;
    }
    dropPages.run();
    long deadline = System.nanoTime() + ThreadProbe.TIMEOUT;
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

  /** Waits until a reader can hold no page. */
  private static void awaitEnd(
      Reader reader, boolean wasAnnounced, ThreadProbe probe, long deadline) {
    long before = wasAnnounced ? reader.finishedBefore : ThreadState.UNKNOWN;
    Result result = probe.await(reader.tid, before, () -> false, deadline);
    // A thread may be asleep inside its announced read and take a later page when it wakes, so such
    // a read does not count as finished.
    reader.isFinished =
        result == Result.LEFT_CALL
            || (result == Result.ASLEEP && reader.finishedBefore == ThreadState.UNKNOWN);
  }
}
