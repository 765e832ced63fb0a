package whofs.fuse.sharing;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicIntegerArray;
import org.jspecify.annotations.Nullable;
import whofs.backing.BackingTree;
import whofs.event.Event;
import whofs.linux.Fd;
import whofs.source.notify.MountAbove;

/**
 * Connects the mount to the fanotify source that watches the real directory beneath it. That source
 * reports changes that bypass the mount, and needs to know which files the mount has changed
 * itself.
 */
public final class RealDirectory implements MountAbove {
  /**
   * The number of change counters. Inodes share them; at worst, a collision leaves a file's growth
   * attributed to no process.
   */
  private static final int COUNTERS = 4096;

  private final BackingTree tree;
  private final AtomicIntegerArray changes = new AtomicIntegerArray(COUNTERS);
  private volatile @Nullable Bypasses listener;
  private volatile boolean isWatched;

  public RealDirectory(BackingTree tree) {
    this.tree = tree;
  }

  /**
   * Starts passing events on. Earlier events are dropped, since the mount has cached nothing before
   * it serves.
   */
  public void reportTo(Bypasses bypasses) {
    listener = bypasses;
  }

  /** Records that the fanotify source is running. */
  public void markWatched() {
    isWatched = true;
  }

  /** Whether a write that bypasses the mount is reported. */
  boolean isWatched() {
    return isWatched;
  }

  /** Call it before the mount changes a file's contents, and again after. */
  void countChange(long inode) {
    changes.incrementAndGet(Math.floorMod(inode, COUNTERS));
  }

  @Override
  public int changeCount(long inode) {
    return changes.get(Math.floorMod(inode, COUNTERS));
  }

  @Override
  public void onBypassingEvent(Event event) {
    Bypasses serving = listener;
    if (serving != null) {
      serving.handleEvent(event);
    }
  }

  @Override
  public Fd open(String directory) {
    return tree.root().share();
  }

  @Override
  public boolean hasPrivateCopy() {
    return tree.isPrivateCopy();
  }

  @Override
  public boolean hidesPaths() {
    return true;
  }

  @Override
  public boolean noticesStores() {
    return true;
  }

  @Override
  public boolean logsMostChanges() {
    return true;
  }

  /** Applications wait for this process, so the watcher wakes seldom and never pauses it. */
  @Override
  public Budget budget() {
    return new Budget(Duration.ofMillis(40), 16_384, false);
  }
}
