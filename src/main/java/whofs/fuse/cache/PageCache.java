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
 * The rules for the kernel's page cache. Most handles are <em>direct</em>: their reads and writes
 * go past the cache, so that each is one request and one event. Other handles, mappings and
 * sendfile(2) use the cache for the same file at the same time.
 *
 * <p>Invariants:
 *
 * <ol>
 *   <li>When a direct write returns, no cached page holds the bytes that it replaced.
 *   <li>A dirty page that is stored late does not undo a direct write ({@link
 *       CachedPages#writeBack}).
 *   <li>No reply tells the kernel of a larger size while a reader may hold the zeros that pad the
 *       old last page ({@link CachedReaders}).
 *   <li>Dirty pages reach the real file before a call that goes by that file's contents or times.
 *   <li>Pages that a change past the mount has made stale are dropped soon after whofs hears of it.
 * </ol>
 *
 * <p>Dropping pages waits for the requests that hold them locked. So a worker lets another take
 * over before it drops any, and a thread that serves no request leaves it to {@link #dropLater}.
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
    // Before the read, so that a write which comes right after it finds the padding.
    if (into.end() > pages.size()) {
      pages.readers.recordPadding();
    }
    long bytesRead = Io.readAt(file, into.address(), into.size(), into.offset());
    if (bytesRead < into.size() && into.offset() + bytesRead < pages.size()) {
      // The file has shrunk behind the mount's back.
      pages.readers.recordPadding();
    }
    return bytesRead;
  }

  /** Makes a write whose bytes the kernel has put into its pages already. */
  public long writeThrough(CachedPages pages, Extent data, Write write) throws ErrnoException {
    pages.recordCachedUpTo(data.end());
    return write.run();
  }

  /**
   * Makes a direct write. The stale pages go before the reply, on which the kernel grows the file.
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
   * Call it once the real file has this size, and before a reply tells the kernel so. It can wait
   * for readers. Returns whether it dropped every page.
   */
  public boolean beforeGrowth(Job job, CachedPages pages, long size) {
    int tid = job.header().tid();
    // During a truncation the kernel stores no page, so dropping a dirty one would never end.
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

  /** Brings the real file up to date with what has been stored to a mapping of it. */
  public void flushDirtyPages(Job job, @Nullable CachedPages pages) {
    if (pages != null && pages.mayHaveDirtyPages()) {
      drop(job, pages, 0, TO_THE_END);
    }
  }

  /**
   * For a file that has changed past the mount. A read asks by itself whether the pages are stale,
   * but sendfile, splice and a mapping trust them. It never waits.
   */
  public void dropLater(@Nullable CachedPages pages) {
    if (pages != null && pages.isInUse() && stale.add(pages)) {
      staleCount.release();
    }
  }

  /**
   * Call it now and then for each open file. It covers the changes of which nothing tells: stores
   * through passthrough, and once the mount is detached, those to the cached pages of a mapping.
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

  /** Has the kernel store the dirty pages of a range, and drop them all. */
  private void drop(Job job, CachedPages pages, long offset, long length) {
    if (length == TO_THE_END) {
      pages.recordDropFrom(offset);
    }
    job.stepAside();
    device.expirePages(pages.nodeId, offset, length);
    if (pages.hasWrittenBack) {
      // Before Linux 6.16 the kernel does not wait for a page that it has copied out already.
      job.awaitEarlier(
          header -> header.nodeId() == pages.nodeId && header.opcode() == Opcode.WRITE,
          WRITEBACK_TIMEOUT);
    }
  }
}
