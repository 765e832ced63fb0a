package whofs.fuse.cache;

import java.time.Duration;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;
import whofs.fuse.cache.CachedPages.Extent;
import whofs.fuse.cache.CachedPages.Write;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.Handshake;
import whofs.fuse.wire.Opcode;
import whofs.fuse.workers.Job;
import whofs.linux.Errno;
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
 *       ({@link CachedReaders}), or while a thread may yet zero that page from an older size on
 *       ({@link SentSizes}).
 *   <li>The reply to a chmod, chown or utimes neither grows an open file nor brings back an older
 *       size ({@link PendingSetattrs}, {@link #growBeforeSetattr}).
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

  /** The requests whose size the kernel applies even if another reply has overtaken them. */
  private static final Set<Opcode> ALWAYS_APPLIED =
      Set.of(Opcode.WRITE, Opcode.SETATTR, Opcode.FALLOCATE);

  private final Device device;
  private final boolean canAskProc;
  private final PendingSetattrs setattrs = new PendingSetattrs();
  private final Set<CachedPages> stale = ConcurrentHashMap.newKeySet();
  private final Semaphore staleCount = new Semaphore(0);

  public PageCache(Device device, Handshake handshake) {
    this.device = device;
    this.canAskProc = handshake.canSeeCallsDuringExec();
  }

  public void start() {
    Threads.startRestarting("whofs-refresh", this::dropStalePages);
  }

  /** Call it for a SETATTR, before the attributes for its reply are read. */
  public void beginSetattr(Job job) {
    setattrs.add(job);
  }

  /**
   * Gives the kernel the size that the reply to a SETATTR will carry, so that the reply does not
   * grow the file. If it did, the caller would store the size and then zero the new bytes in the
   * cached page, under any reader ({@code fuse_do_setattr}). Call it after {@link
   * #beforeAttributes}, and not for a truncation, during which no dirty page can be dropped.
   */
  public void growBeforeSetattr(Job job, @Nullable CachedPages pages, long size) {
    if (pages != null) {
      raiseKernelSize(job, pages, size);
    }
  }

  /**
   * Gives the kernel the size for an lseek(2) to the end. The call returns the kernel's own size,
   * and the kernel ignores a reply that another has overtaken. Call it after {@link
   * #beforeAttributes}.
   */
  public void growBeforeSeek(Job job, CachedPages pages, long size) {
    if (pages.isGrowingUnseen()) {
      raiseKernelSize(job, pages, size);
    }
  }

  /** The job's caller must hold the inode's lock, so that nobody truncates the file meanwhile. */
  private void raiseKernelSize(Job job, CachedPages pages, long size) {
    if (size <= pages.certainSize) {
      return;
    }
    if (!hidePadding(job, pages)) {
      drop(job, pages, 0, TO_THE_END);
    }
    // A killed caller has given up the lock.
    if (!job.isCancelled()) {
      job.waitForPages(() -> device.growTo(pages.nodeId, size));
      pages.certainSize = size;
    }
  }

  /**
   * Makes it safe to send the kernel a regular file's attributes with this size, records it as
   * sent, and returns whether the kernel may cache them. Call it before the reply. It can wait for
   * other threads.
   *
   * @param reading the cached handle that a GETATTR names, which is how a read announces itself
   * @param truncates the request is a SETATTR that sets the size
   */
  public boolean beforeAttributes(
      Job job,
      long nodeId,
      @Nullable CachedPages pages,
      long size,
      @Nullable Fd reading,
      boolean truncates) {
    setattrs.beforeSending(job, nodeId, size);
    if (pages == null) {
      return true;
    }
    if (pages.mayHaveCachedReaders()) {
      prepareReaders(job, pages, size, reading, truncates);
    }
    pages.recordSentSize(size);
    // Attributes that are not cached make each read start with a GETATTR. And the cached size of a
    // growing file could lie below what a follower has read, which tail(1) takes for a truncation.
    return !pages.readers.mustAnnounce() && !pages.isGrowingUnseen();
  }

  private void prepareReaders(
      Job job, CachedPages pages, long size, @Nullable Fd reading, boolean truncates) {
    int tid = job.header().tid();
    long finishedReads = ThreadState.UNKNOWN;
    if (reading != null) {
      if (pages.readers.mustAnnounce()) {
        finishedReads = new ThreadProbe(job, canAskProc).finishedReads(tid);
      }
      pages.readers.announce(reading.number(), tid, finishedReads);
    }
    // The kernel blocks writeback during a truncation, so waiting for a dirty page might never end.
    // There is no need either: the zeros that a truncation exposes are the file's own.
    if (!truncates) {
      beforeSendingSize(job, pages, size);
    }
    pages.sentSizes.record(tid, size, finishedReads);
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
    if (bytesRead > 0 && into.offset() + bytesRead > pages.size()) {
      boolean mayBeCached = !pages.isGrowingUnseen();
      pages.recordUnseenGrowth();
      if (mayBeCached) {
        // The reader's next stat must not get the older size from a reply that is under way.
        device.expireAttributes(pages.nodeId);
      }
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
      if (!beforeSendingSize(job, pages, data.offset() + written)
          && pages.mayHavePagesFrom(data.offset())) {
        drop(job, pages, data.offset(), append ? TO_THE_END : written);
      }
    } finally {
      pages.endOverwrite();
    }
    return written;
  }

  /** Call it for each write, which makes the kernel grow the file to the write's end. */
  public void afterWrite(CachedPages pages, long end) {
    if (end > pages.size()) {
      pages.recordWriteUpTo(end);
      setattrs.recordGrowingWrite(pages.nodeId);
    }
  }

  /**
   * Makes it safe for the kernel to learn a size. Call it once the real file has this size, and
   * before the reply. It can wait for other threads. Returns whether it dropped every page.
   */
  public boolean beforeSendingSize(Job job, CachedPages pages, long size) {
    Opcode opcode = job.header().opcode();
    // A write drops its own pages, and does not wait for another program's sendfile(2).
    boolean isWrite = opcode == Opcode.WRITE || opcode == Opcode.FALLOCATE;
    if (!(isWrite ? pages.hasCachedHandle : pages.mayHaveCachedReaders())) {
      return false;
    }
    int tid = job.header().tid();
    ThreadProbe probe = new ThreadProbe(job, canAskProc);
    boolean grows = size > pages.size();
    if (grows) {
      pages.readers.recordGrowth();
    }
    // Expiring also makes the kernel ignore the reply to a GETATTR. A sole reader is spared that,
    // since it would find the end of the file at the old size.
    boolean expires =
        (grows && ALWAYS_APPLIED.contains(opcode))
            || (pages.readers.hasOtherThan(tid) && pages.sentSizes.hasSmaller(size));
    if (expires) {
      device.expireAttributes(pages.nodeId);
    }
    pages.sentSizes.awaitSmaller(size, expires, probe, pages.readers::recordStalePadding);
    return hidePadding(job, pages);
  }

  /**
   * Makes sure that no other thread holds an outgrown page. Returns whether it dropped every page.
   */
  private boolean hidePadding(Job job, CachedPages pages) {
    int tid = job.header().tid();
    if (!pages.readers.mayExposePadding(tid)) {
      return false;
    }
    pages.readers.withdrawPadding(
        tid, () -> drop(job, pages, 0, TO_THE_END), new ThreadProbe(job, canAskProc));
    return true;
  }

  /**
   * Has the kernel write back what was stored to shared mappings of the file, and drop its pages.
   * Fails if the caller was killed meanwhile, since later changes may have passed its own.
   */
  public void flushDirtyPages(Job job, @Nullable CachedPages pages) throws ErrnoException {
    if (pages != null && pages.mayHaveDirtyPages()) {
      drop(job, pages, 0, TO_THE_END);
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
      device.expirePages(pages.nodeId, 0, TO_THE_END);
    }
  }

  /** Has the kernel write back the dirty pages of a range, and drop all pages in the range. */
  private void drop(Job job, CachedPages pages, long offset, long length) {
    if (length == TO_THE_END) {
      pages.recordDropFrom(offset);
    }
    job.waitForPages(
        () -> {
          device.expirePages(pages.nodeId, offset, length);
          if (pages.hasWrittenBack) {
            // Wait for writeback in flight. Before Linux 6.16 the kernel copies a dirty page to a
            // temporary page, and does not wait for that copy to be written.
            job.awaitEarlier(
                header -> header.nodeId() == pages.nodeId && header.opcode() == Opcode.WRITE,
                WRITEBACK_TIMEOUT);
          }
        });
  }
}
