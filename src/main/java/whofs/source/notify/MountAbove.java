package whofs.source.notify;

import java.time.Duration;
import whofs.event.Event;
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
   * Whether the watched paths lead into the mount. The source then resolves them only at its start,
   * and reaches the real files by descriptors alone.
   */
  default boolean hidesPaths() {
    return false;
  }

  /**
   * Whether {@link #open} gives a private copy of the real mount, through which only whofs writes.
   */
  default boolean hasPrivateCopy() {
    return false;
  }

  /** Whether the mount detects stores to shared mappings, so that the source need not. */
  default boolean noticesStores() {
    return false;
  }

  /**
   * Whether most changes are made and logged by the mount. The source then marks a possible gap
   * only if a process has bypassed the mount at about that time, and does not read files to tell
   * appends from rewrites.
   */
  default boolean logsMostChanges() {
    return false;
  }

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
   */
  record Budget(Duration batchDelay, int maxMarks, boolean mayCollectGarbage) {
    static final Budget OF_A_WATCH = new Budget(Duration.ofMillis(5), Integer.MAX_VALUE, true);
  }
}
