package whofs.fuse.sharing;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicIntegerArray;
import org.jspecify.annotations.Nullable;
import whofs.backing.BackingTree;
import whofs.event.Event;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fanotify;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.MountTable;
import whofs.linux.Notification;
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

  /** Only whofs writes through its private copy of the real mount, so all of that is ignored. */
  @Override
  public void ignoreOwnWrites(Fanotify group, Fd directory) throws ErrnoException {
    try {
      if (tree.isPrivateCopy()) {
        group.ignore(directory, Fanotify.MARK_MOUNT, Notification.MODIFY);
      }
    } catch (ErrnoException e) {
      // A subvolume's mount can have no mark. The server's own writes are then dropped one by one.
      if (!e.is(Errno.EXDEV)) {
        throw e;
      }
    }
  }

  /**
   * Prefers the ordinary mount, if that is still visible, because a file outside the server's
   * private bind mount has no usable path through that mount.
   */
  @Override
  public Fd openMountFd(Fd directory, String path) throws ErrnoException {
    MountTable.Mount shown = MountTable.own().containing(path);
    try (Fd named =
        shown != null && shown.isWhofs() ? directory.share() : Fd.CWD.open(path, Flags.O_PATH)) {
      return (named.stat().isSameFile(directory.stat()) ? named : directory).reopen(Flags.O_RDONLY);
    } catch (ErrnoException e) {
      return directory.reopen(Flags.O_RDONLY);
    }
  }

  /**
   * Applications wait for this process, so the watcher wakes seldom and never pauses it. The mount
   * makes and logs most changes itself, so few moments that the watcher misses are gaps.
   */
  @Override
  public Budget budget() {
    return new Budget(Duration.ofMillis(40), 16_384, false, false, false, Duration.ofSeconds(1));
  }
}
