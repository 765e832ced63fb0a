package whofs.source.notify;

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

  /**
   * Whether applications wait for this process. The source then wakes less often, forces no garbage
   * collection, and pins fewer inodes with marks.
   */
  default boolean hasWaitingCallers() {
    return false;
  }
}
