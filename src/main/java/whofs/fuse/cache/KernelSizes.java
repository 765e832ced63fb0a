package whofs.fuse.cache;

import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.Opcode;
import whofs.fuse.workers.Job;
import whofs.linux.Fd;
import whofs.process.ThreadState;

/**
 * Decides when the kernel may learn a file's new size, so that a follower of a growing file gets
 * neither false zeros nor a size below what it has read.
 *
 * <p>Invariants:
 *
 * <ol>
 *   <li>No reply carries a larger size while a reader may hold the zeros that pad the old last page
 *       ({@link CachedReaders}), or while a thread may yet zero that page from an older size on
 *       ({@link SentSizes}).
 *   <li>The reply to a chmod, chown or utimes neither grows an open file ({@link
 *       #growBeforeSetattr}) nor brings back an older size ({@link PendingSetattrs}).
 *   <li>The kernel does not cache the size of an open file that a bypassing writer keeps growing.
 * </ol>
 */
public final class KernelSizes {
  /** The requests whose size the kernel applies even if another reply has overtaken them. */
  private static final Set<Opcode> ALWAYS_APPLIED =
      Set.of(Opcode.WRITE, Opcode.SETATTR, Opcode.FALLOCATE);

  private final Device device;
  private final boolean canAskProc;
  private final PendingSetattrs setattrs = new PendingSetattrs();

  KernelSizes(Device device, boolean canAskProc) {
    this.device = device;
    this.canAskProc = canAskProc;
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
      pages.drop(job, device, 0, CachedPages.TO_THE_END);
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

  /**
   * Call it before the reply to a read that bypasses the cache, with the end of the bytes that it
   * found.
   */
  void afterDirectRead(CachedPages pages, long end) {
    if (end > pages.size()) {
      boolean mayBeCached = !pages.isGrowingUnseen();
      pages.recordUnseenGrowth();
      if (mayBeCached) {
        // The reader's next stat must not get the older size from a reply that is under way.
        device.expireAttributes(pages.nodeId);
      }
    }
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
        tid,
        () -> pages.drop(job, device, 0, CachedPages.TO_THE_END),
        new ThreadProbe(job, canAskProc));
    return true;
  }
}
