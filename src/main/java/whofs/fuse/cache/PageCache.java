package whofs.fuse.cache;

import java.time.Duration;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;
import whofs.fuse.cache.CachedPages.Extent;
import whofs.fuse.cache.CachedPages.Write;
import whofs.fuse.cache.CachedReaders.Probe;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.Handshake;
import whofs.fuse.wire.Opcode;
import whofs.fuse.workers.Job;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.Threads;
import whofs.process.ThreadState;

/**
 * Keeps the kernel's page cache consistent with the real files. Most handles are <em>direct</em>
 * (FOPEN_DIRECT_IO): their reads and writes bypass the cache, so that each is one request and one
 * event. Other handles, mappings and sendfile(2) use the cache for the same file at the same time.
 *
 * <p>Invariants:
 *
 * <ol>
 *   <li>When a direct write returns, no cached page holds the bytes that it replaced.
 *   <li>Late writeback of a dirty page does not undo a direct write ({@link
 *       CachedPages#writeBack}).
 *   <li>No reply carries a larger size while a reader may hold the zeros that pad the old last page
 *       ({@link CachedReaders}).
 *   <li>Dirty pages reach the real file before any call that depends on its contents or times.
 *   <li>After a change that bypassed the mount, stale pages are dropped soon after whofs is
 *       notified.
 * </ol>
 *
 * <p>Dropping pages waits for the requests that hold them locked. So a worker lets another worker
 * read requests before it drops any, and a thread that serves no request uses {@link #dropLater}.
 */
public final class PageCache {
  private static final long TO_THE_END = 0;
  private static final Duration WRITEBACK_TIMEOUT = Duration.ofSeconds(10);

  private final Device device;
  private final boolean canAskProc;
  private final Set<CachedPages> stale = ConcurrentHashMap.newKeySet();
  private final Semaphore staleCount = new Semaphore(0);

  public PageCache(Device device, Handshake handshake) {
    this.device = device;
    this.canAskProc = handshake.canSeeCallsDuringExec();
  }

  public void start() {
    Threads.startRestarting("whofs-refresh", this::dropStalePages);
  }

  /** Call it for each GETATTR through a cached handle, which is how a read announces itself. */
  public void announceRead(Job job, CachedPages pages, long handle) {
    int tid = job.header().tid();
    long finishedReads =
        pages.readers.mustAnnounce()
            ? new Probe(job, canAskProc).finishedReads(tid)
            : ThreadState.UNKNOWN;
    pages.readers.announce(handle, tid, finishedReads);
  }

  /** Reads the real file for the cache, and returns the number of bytes. */
  public long fill(Job job, CachedPages pages, Fd file, Extent into) throws ErrnoException {
    pages.recordCachedUpTo(into.end());
    pages.readers.recordFill(file.number(), job.header().tid());
    // Record the padding before the read, so that a write which comes right after the read sees it.
    if (into.end() > pages.size()) {
      pages.readers.recordPadding();
    }
    long bytesRead = Io.readAt(file, into.address(), into.size(), into.offset());
    if (bytesRead < into.size() && into.offset() + bytesRead < pages.size()) {
      // The file was truncated outside the mount, so the kernel pads this short read.
      pages.readers.recordPadding();
    }
    return bytesRead;
  }

  /** Runs a write whose bytes the kernel has already copied into its cached pages. */
  public long writeThrough(CachedPages pages, Extent data, Write write) throws ErrnoException {
    pages.recordCachedUpTo(data.end());
    return write.run();
  }

  /**
   * Runs a direct write, and drops the pages that it made stale. They must go before the reply,
   * because the kernel grows the file when it gets the reply.
   */
  public long writeDirect(Job job, CachedPages pages, Extent data, boolean append, Write write)
      throws ErrnoException {
    long written = pages.overwrite(data, write);
    try {
      if (!beforeGrowth(job, pages, data.offset() + written)
          && pages.mayHavePagesFrom(data.offset())) {
        drop(job, pages, data.offset(), append ? TO_THE_END : written);
      }
    } finally {
      pages.endOverwrite();
    }
    return written;
  }

  /**
   * Makes it safe to send the kernel a larger size. Call it once the real file has this size, and
   * before the reply. It can wait for readers. Returns whether it dropped every page.
   */
  public boolean beforeGrowth(Job job, CachedPages pages, long size) {
    int tid = job.header().tid();
    // The kernel blocks writeback during a truncation, so dropping a dirty page in a SETATTR would
    // never end.
    if (size <= pages.size()
        || !pages.hasCachedHandle
        || (job.header().opcode() == Opcode.SETATTR && pages.mayHaveDirtyPages())
        || !pages.readers.mayHoldPadding(tid)) {
      return false;
    }
    pages.readers.withdrawPadding(
        tid, () -> drop(job, pages, 0, TO_THE_END), new Probe(job, canAskProc));
    return true;
  }

  /**
   * Has the kernel write back what was stored to shared mappings of the file, and drop its pages.
   */
  public void flushDirtyPages(Job job, @Nullable CachedPages pages) {
    if (pages != null && pages.mayHaveDirtyPages()) {
      drop(job, pages, 0, TO_THE_END);
    }
  }

  /**
   * Queues the pages of a file that has changed outside the mount to be dropped, and never waits. A
   * read(2) revalidates the pages by itself, but sendfile, splice and mappings do not.
   */
  public void dropLater(@Nullable CachedPages pages) {
    if (pages != null && pages.isInUse() && stale.add(pages)) {
      staleCount.release();
    }
  }

  /**
   * Drops pages that may be stale or dirty without any notification. Call it periodically for each
   * open file. It covers stores to a passthrough mapping and, once the mount is detached, stores to
   * a mapping of the cached pages.
   */
  public void refresh(CachedPages pages, boolean isDetached) {
    if (pages.isPassedThrough
        ? pages.mayHavePagesFrom(0)
        : isDetached && pages.mayHaveDirtyPages()) {
      dropLater(pages);
    }
  }

  private void dropStalePages() {
    while (true) {
      staleCount.acquireUninterruptibly();
      CachedPages pages = stale.iterator().next();
      stale.remove(pages);
      if (pages.isPassedThrough) {
        pages.recordDropFrom(0);
      }
      device.expirePages(pages.nodeId, 0, TO_THE_END);
    }
  }

  /** Has the kernel write back the dirty pages of a range, and drop all pages in the range. */
  private void drop(Job job, CachedPages pages, long offset, long length) {
    if (length == TO_THE_END) {
      pages.recordDropFrom(offset);
    }
    job.handOffReading();
    device.expirePages(pages.nodeId, offset, length);
    if (pages.hasWrittenBack) {
      // Wait for writeback in flight. Before Linux 6.16 the kernel copies a dirty page to a
      // temporary page, and does not wait for that copy to be written.
      job.awaitEarlier(
          header -> header.nodeId() == pages.nodeId && header.opcode() == Opcode.WRITE,
          WRITEBACK_TIMEOUT);
    }
  }
}
