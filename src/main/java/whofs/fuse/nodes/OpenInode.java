package whofs.fuse.nodes;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import whofs.fuse.cache.CachedPages;

/**
 * What all the handles of one node share. It lasts from the node's first open to its last release.
 */
public final class OpenInode {
  private final CachedPages pages;
  private volatile int mode;
  private volatile @Nullable Backing backing;

  /**
   * The handles that were opened before passthrough was chosen or ruled out. The list's monitor
   * guards that choice. It is a lock of its own so that the choice never waits for a write.
   */
  private final List<Handle> undecidedHandles = new ArrayList<>(1);

  OpenInode(long nodeId) {
    this.pages = new CachedPages(nodeId);
  }

  public CachedPages pages() {
    return pages;
  }

  /** The mode that the kernel was last sent. */
  public int mode() {
    return mode;
  }

  void recordSentMode(int sentMode) {
    mode = sentMode;
  }

  /**
   * Returns the backing file for passthrough, or {@link Backing#NONE}. The first handle that needs
   * an answer makes the choice for all, since the kernel fails an open that disagrees with the
   * others ({@code fuse_file_io_open}). {@code choice} is given the earlier handles, which were
   * opened without passthrough.
   */
  public Backing backing(Function<List<Handle>, Backing> choice) {
    Backing chosen = backing;
    return chosen != null ? chosen : chooseBacking(choice);
  }

  private Backing chooseBacking(Function<List<Handle>, Backing> choice) {
    synchronized (undecidedHandles) {
      Backing chosen = backing;
      if (chosen == null) {
        chosen = choice.apply(List.copyOf(undecidedHandles));
        backing = chosen;
      }
      return chosen;
    }
  }

  /**
   * Lets a handle that can neither map nor cache leave the choice open. Returns false if the choice
   * has been made.
   */
  public boolean leaveUndecided(Handle handle) {
    synchronized (undecidedHandles) {
      undecidedHandles.removeIf(Handle::isUsed);
      return backing == null && undecidedHandles.add(handle);
    }
  }

  public Backing backingSoFar() {
    return Objects.requireNonNullElse(backing, Backing.NONE);
  }

  /**
   * The id under which the real file is registered for FUSE passthrough. All the handles of a node
   * share it.
   */
  public record Backing(int id) {
    /**
     * No passthrough: mappings use the node's own page cache, which the server fills and writes
     * back.
     */
    public static final Backing NONE = new Backing(0);

    public boolean exists() {
      return id != 0;
    }
  }
}
