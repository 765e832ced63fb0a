package whofs.source.notify;

import whofs.event.Event;
import whofs.source.TargetTracker;

/**
 * All that passes between a {@link NotifySource} and a whofs mount of the same process, for which
 * the source reports what bypasses the mount. The defaults describe a plain watch, with no mount.
 */
public interface MountAbove extends TargetTracker.Opener {
  MountAbove NONE = new MountAbove() {};

  /** Hears of each event and gap, before the filters. */
  default void bypassed(Event event) {}

  /**
   * A number that moves whenever the mount starts or ends a change to this inode. Growth between
   * two different counts may be the mount's, and so is not put down to another process.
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

  /** Whether the mount looks for stores to shared mappings, so that the source need not. */
  default boolean noticesStores() {
    return false;
  }

  /**
   * Whether most changes are made and logged by the mount. The source then marks a possible gap
   * only beside a process that bypasses the mount, and does not read files to tell appends from
   * rewrites.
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
