package whofs.fuse.cache;

import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.Opcode;
import whofs.fuse.workers.Job;
import whofs.linux.ErrnoException;
import whofs.linux.Memory;

/**
 * What the kernel may have cached of one open file: its size, and which of its pages. The server
 * cannot inspect the page cache, so when in doubt a page counts as cached.
 *
 * <p>Lock order: this object's monitor is held around the file's direct writes and writeback, and
 * is taken before the {@code BackingFile}'s. A request that reads a page never takes the monitor.
 */
public final class CachedPages {
  /** As a length, all pages from an offset on. */
  static final long TO_THE_END = 0;

  private static final Duration WRITEBACK_TIMEOUT = Duration.ofSeconds(10);
  private static final long LARGEST_PAGE_SIZE = 64 * 1024;
  private static final long GROWING_PERIOD = TimeUnit.SECONDS.toNanos(1);

  final long nodeId;
  final CachedReaders readers = new CachedReaders();
  final SentSizes sentSizes = new SentSizes();

  /** No page at or beyond this offset is cached. */
  private final AtomicLong cachedEnd = new AtomicLong();

  private volatile long size;

  /**
   * The kernel's size is at least this. It can be less than {@link #size}, since it can ignore a
   * reply.
   */
  volatile long certainSize;

  private volatile long growingUntil = System.nanoTime();

  volatile boolean hasCachedHandle;
  volatile boolean hasBeenFilled;
  private volatile boolean isMappable;
  volatile boolean isPassedThrough;
  volatile boolean hasWrittenBack;

  /** The bytes of a direct write whose stale pages have yet to be dropped. */
  private @Nullable Extent overwrite;

  /** Bytes in native memory, and where in the file they go. */
  public record Extent(long address, long size, long offset) {
    long end() {
      return offset + size;
    }
  }

  /** One write to the real file. It returns the number of bytes written. */
  public interface Write {
    long run() throws ErrnoException;
  }

  public CachedPages(long nodeId) {
    this.nodeId = nodeId;
  }

  /** The size that the kernel probably has for the file. */
  public long size() {
    return size;
  }

  /**
   * Call it before {@link #recordOpen}. The reply to an OPEN carries no size, so this is only a
   * first estimate. Once the cache is in use it would hide a growth from {@link KernelSizes}.
   */
  public void recordSizeAtOpen(long realSize) {
    if (!isInUse()) {
      size = realSize;
    }
  }

  /** Call it for each reply that tells the kernel the file's size. */
  void recordSentSize(long newSize) {
    if (newSize < size) {
      // The kernel clears the rest of the last page.
      readers.recordPadding();
    }
    if (newSize > size) {
      recordUnseenGrowth();
    }
    certainSize = Math.min(certainSize, newSize);
    size = newSize;
  }

  /** Call it when the real file is found to be larger than the size on record. */
  void recordUnseenGrowth() {
    growingUntil = System.nanoTime() + GROWING_PERIOD;
  }

  /**
   * Whether the file has lately grown with no WRITE to say so, as it does under a bypassing writer.
   */
  boolean isGrowingUnseen() {
    return System.nanoTime() - growingUntil < 0;
  }

  void recordWriteUpTo(long end) {
    size = Math.max(size, end);
    certainSize = end;
  }

  /** Call it before the kernel gets pages up to this offset. */
  public void recordCachedUpTo(long end) {
    cachedEnd.accumulateAndGet((end + LARGEST_PAGE_SIZE - 1) & -LARGEST_PAGE_SIZE, Math::max);
  }

  /**
   * Records a new handle: whether it reads through the page cache, and whether its mappings use the
   * real file's pages by passthrough.
   */
  public void recordOpen(boolean isCached, boolean withPassthrough) {
    if (isCached) {
      hasCachedHandle = true;
    }
    if (withPassthrough) {
      isPassedThrough = true;
    }
  }

  /** Records a new handle that allows a writable shared mapping of the cached pages. */
  public void recordMappableOpen() {
    isMappable = true;
  }

  public void recordRelease(long handle) {
    if (isInUse()) {
      readers.released(handle);
    }
  }

  /** Whether the kernel has pages of the file, or a handle that would fetch some. */
  public boolean isInUse() {
    return hasCachedHandle || mayHavePagesFrom(0);
  }

  /**
   * Whether threads may be copying from the pages, as sendfile(2) does even on a direct handle. If
   * such a handle allows a writable mapping, the pages are taken to be the mapping's. Its threads
   * compute rather than read, and would be slow to wait for.
   */
  boolean mayHaveCachedReaders() {
    return hasCachedHandle || (hasBeenFilled && !isMappable);
  }

  boolean mayHavePagesFrom(long offset) {
    return offset < cachedEnd.get();
  }

  boolean mayHaveDirtyPages() {
    return isMappable && mayHavePagesFrom(0);
  }

  /** Call it before the pages from this offset on are dropped. */
  void recordDropFrom(long offset) {
    cachedEnd.accumulateAndGet(offset, Math::min);
  }

  /**
   * Runs a direct write. Until {@link #endOverwrite}, {@link #writeBack} copies the written bytes
   * over any page that it writes back.
   */
  synchronized long overwrite(Extent data, Write write) throws ErrnoException {
    long written = write.run();
    overwrite = new Extent(data.address(), written, data.offset());
    return written;
  }

  synchronized void endOverwrite() {
    overwrite = null;
  }

  /**
   * Writes back mapped pages. The kernel may have filled them before a direct write that is still
   * under way, so that write's bytes are copied into them first.
   */
  public synchronized long writeBack(Extent pages, Write write) throws ErrnoException {
    hasWrittenBack = true;
    if (overwrite != null) {
      long start = Math.max(pages.offset(), overwrite.offset());
      long end = Math.min(pages.end(), overwrite.end());
      if (start < end) {
        Memory.move(
            overwrite.address() + start - overwrite.offset(),
            pages.address() + start - pages.offset(),
            end - start);
      }
    }
    return write.run();
  }

  /** Has the kernel write back the dirty pages of a range, and drop all pages in the range. */
  void drop(Job job, Device device, long offset, long length) {
    if (length == TO_THE_END) {
      recordDropFrom(offset);
    }
    job.waitForPages(
        () -> {
          device.expirePages(nodeId, offset, length);
          if (hasWrittenBack) {
            // Wait for writeback in flight. Before Linux 6.16 the kernel copies a dirty page to a
            // temporary page, and does not wait for that copy to be written.
            job.awaitEarlier(
                header -> header.nodeId() == nodeId && header.opcode() == Opcode.WRITE,
                WRITEBACK_TIMEOUT);
          }
        });
  }
}
