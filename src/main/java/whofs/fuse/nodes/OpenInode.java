package whofs.fuse.nodes;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import whofs.linux.ErrnoException;
import whofs.linux.Memory;
import whofs.linux.Stat;

/**
 * What the kernel holds of a file that is open: its size, its mode and perhaps pages. A write that
 * bypasses those pages must neither leave them stale nor be undone when a dirty one is stored.
 *
 * <p>Lock order: this object's monitor is held around the file's real writes, and comes before the
 * {@code BackingFile}'s. No request for a page needs it, except to store one.
 */
public final class OpenInode {
  private static final long LARGEST_PAGE = 64 * 1024;

  /** No page at or beyond this offset is cached. */
  private final AtomicLong cachedEnd = new AtomicLong();

  private final CachedReaders readers = new CachedReaders();
  private volatile long size;
  private volatile int mode;
  private volatile boolean cached;
  private volatile boolean mappable;
  private volatile boolean storedMappedPages;
  private volatile @Nullable Backing backing;

  /** Its monitor guards the choice of a backing, which must not wait for a write. */
  private final List<Handle> undecided = new ArrayList<>(1);

  private @Nullable Extent overwrite;

  /** Bytes in native memory, and where in the file they go. */
  public record Extent(long address, long size, long offset) {}

  /** One real write. It returns how many bytes it took. */
  public interface Write {
    long run() throws ErrnoException;
  }

  /**
   * The first handle that needs to chooses, since the kernel fails an open that disagrees with the
   * others. The choice is given the handles that came before and did without.
   */
  public Backing backing(Function<List<Handle>, Backing> choice) {
    Backing chosen = backing;
    return chosen != null ? chosen : chooseBacking(choice);
  }

  private Backing chooseBacking(Function<List<Handle>, Backing> choice) {
    synchronized (undecided) {
      Backing chosen = backing;
      if (chosen == null) {
        chosen = choice.apply(List.copyOf(undecided));
        backing = chosen;
      }
      return chosen;
    }
  }

  /**
   * Lets a handle that can neither map nor cache leave the choice open. Returns false if it has
   * been made.
   */
  public boolean leaveUndecided(Handle handle) {
    synchronized (undecided) {
      undecided.removeIf(Handle::isUsed);
      return backing == null && undecided.add(handle);
    }
  }

  public Backing backingSoFar() {
    return Objects.requireNonNullElse(backing, Backing.NONE);
  }

  /** The kernel is being told these attributes. */
  public void recordSentAttributes(Stat stat) {
    if (cached && stat.size() < size) {
      // The kernel clears the rest of the last page.
      readers.pad();
    }
    size = stat.size();
    mode = stat.mode();
  }

  public int mode() {
    return mode;
  }

  /** Where the kernel is likely to think that the file ends. */
  public long size() {
    return size;
  }

  public void wroteUpTo(long end) {
    size = Math.max(size, end);
  }

  /** Call it before the data for the kernel's pages is read or written. */
  public void caching(long end) {
    cachedEnd.accumulateAndGet((end + LARGEST_PAGE - 1) & -LARGEST_PAGE, Math::max);
  }

  public boolean mayCache(long offset) {
    return offset < cachedEnd.get();
  }

  /** Call it before the pages from this offset on are dropped. */
  public void droppingFrom(long offset) {
    cachedEnd.accumulateAndGet(offset, Math::min);
  }

  /** The file has been opened to go through the page cache. */
  void openedForCaching() {
    cached = true;
  }

  public CachedReaders readers() {
    return readers;
  }

  /** Whether a handle has been opened to go through the page cache. */
  public boolean isCached() {
    return cached;
  }

  public boolean usesPages() {
    return cached || mayCache(0);
  }

  /** The file has been opened in a way that allows stores to a shared mapping. */
  public void openedForMapping() {
    mappable = true;
  }

  public boolean mayHaveDirtyPages() {
    return mappable && mayCache(0);
  }

  public boolean hasStoredMappedPages() {
    return storedMappedPages;
  }

  /**
   * Until {@link #endOverwrite}, the written bytes are laid over any mapped page that is stored.
   */
  public synchronized long overwrite(Extent data, Write write) throws ErrnoException {
    long written = write.run();
    overwrite = new Extent(data.address(), written, data.offset());
    return written;
  }

  public synchronized void endOverwrite() {
    overwrite = null;
  }

  /** Stores mapped pages, which may have been read before a write that is still under way. */
  public synchronized long storePages(Extent pages, Write write) throws ErrnoException {
    storedMappedPages = true;
    if (overwrite != null) {
      long start = Math.max(pages.offset(), overwrite.offset());
      long end = Math.min(pages.offset() + pages.size(), overwrite.offset() + overwrite.size());
      if (start < end) {
        Memory.move(
            overwrite.address() + start - overwrite.offset(),
            pages.address() + start - pages.offset(),
            end - start);
      }
    }
    return write.run();
  }
}
