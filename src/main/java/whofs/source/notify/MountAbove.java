package whofs.source.notify;

import java.time.Duration;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.linux.ErrnoException;
import whofs.linux.Fanotify;
import whofs.linux.Fd;
import whofs.source.TargetTracker;

/**
 * The interface between a {@link NotifySource} and a whofs mount in the same process. The source
 * then watches the real directory, and reports the changes that bypass the mount. The defaults
 * describe a plain watch, with no mount.
 */
public interface MountAbove extends TargetTracker.Opener {
  MountAbove NONE = new MountAbove() {};

  /** Receives each of the source's events and gaps, before the filters. */
  default void onBypassingEvent(Event event) {}

  /**
   * A counter that changes whenever the mount starts or ends a change to this inode. If two stats
   * have different counts, the growth between them may be the mount's, and so is not attributed to
   * another process.
   */
  default int changeCount(long inode) {
    return 0;
  }

  /**
   * Opens a descriptor for open_by_handle_at(2) that the source is to keep. Null has the source
   * open the mount point each time, so that it keeps no filesystem from being unmounted.
   */
  default @Nullable Fd openMountFd(Fd directory, String path) throws ErrnoException {
    return null;
  }

  /** Keeps the writes that the mount makes out of a group that watches this directory. */
  default void ignoreOwnWrites(Fanotify group, Fd directory) throws ErrnoException {}

  /** How far the source must hold back for the rest of this process. */
  default Budget budget() {
    return Budget.OF_A_WATCH;
  }

  /**
   * What the source may take of the process and of the kernel.
   *
   * @param batchDelay how long notifications gather before they are read, while none is wanted
   * @param maxMarks the most inode marks to set. A mark pins its inode in memory, and all of root's
   *     programs share one fs.fanotify.max_user_marks.
   * @param mayCollectGarbage whether it may force a collection, which pauses every thread
   * @param mayReadFiles whether it may read a file's end, to tell an append from a rewrite
   * @param tracksOwnFiles whether it may follow each file that this process creates or deletes
   * @param gapWindow a suspected gap is marked only if another process acts this close to it
   */
  record Budget(
      Duration batchDelay,
      int maxMarks,
      boolean mayCollectGarbage,
      boolean mayReadFiles,
      boolean tracksOwnFiles,
      Duration gapWindow) {
    static final Budget OF_A_WATCH =
        new Budget(
            Duration.ofMillis(5),
            Integer.MAX_VALUE,
            true,
            true,
            true,
            Duration.ofNanos(Long.MAX_VALUE));
  }
}
