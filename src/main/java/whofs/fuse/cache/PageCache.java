package whofs.fuse.cache;

import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;
import whofs.fuse.cache.CachedPages.Extent;
import whofs.fuse.cache.CachedPages.Write;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.Handshake;
import whofs.fuse.workers.Job;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.Threads;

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
 *   <li>No reader gets false zeros when the file grows ({@link KernelSizes}).
 *   <li>Dirty pages reach the real file before any call that depends on its contents or times.
 *   <li>After a change that bypassed the mount, stale pages are dropped soon after whofs is
 *       notified.
 * </ol>
 *
 * <p>Dropping pages waits for the requests that hold them locked. So a worker lets another worker
 * read requests before it drops any, and a thread that serves no request uses {@link #dropLater}.
 */
public final class PageCache {
  private final Device device;
  private final KernelSizes sizes;
  private final Set<CachedPages> stale = ConcurrentHashMap.newKeySet();
  private final Semaphore staleCount = new Semaphore(0);

  public PageCache(Device device, Handshake handshake) {
    this.device = device;
    this.sizes = new KernelSizes(device, handshake.canSeeCallsDuringExec());
  }

  public KernelSizes sizes() {
    return sizes;
  }

  public void start() {
    Threads.startRestarting("whofs-refresh", this::dropStalePages);
  }

  /** Reads the real file for the cache, and returns the number of bytes. */
  public long fill(Job job, CachedPages pages, Fd file, Extent into) throws ErrnoException {
    pages.hasBeenFilled = true;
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

  /** Reads the real file for a direct handle, and returns the number of bytes. */
  public long readDirect(CachedPages pages, Fd file, Extent into) throws ErrnoException {
    long bytesRead = Io.readAt(file, into.address(), into.size(), into.offset());
    if (bytesRead > 0) {
      sizes.afterDirectRead(pages, into.offset() + bytesRead);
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
      if (!sizes.beforeSendingSize(job, pages, data.offset() + written)
          && pages.mayHavePagesFrom(data.offset())) {
        pages.drop(job, device, data.offset(), append ? CachedPages.TO_THE_END : written);
      }
    } finally {
      pages.endOverwrite();
    }
    return written;
  }

  /**
   * Has the kernel write back what was stored to shared mappings of the file, and drop its pages.
   * Fails if the caller was killed meanwhile, since later changes may have passed its own.
   */
  public void flushDirtyPages(Job job, @Nullable CachedPages pages) throws ErrnoException {
    if (pages != null && pages.mayHaveDirtyPages()) {
      pages.drop(job, device, 0, CachedPages.TO_THE_END);
      if (job.isCancelled()) {
        throw new ErrnoException(Errno.EINTR);
      }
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
      device.expirePages(pages.nodeId, 0, CachedPages.TO_THE_END);
    }
  }
}
