package whofs.it.fuse;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import whofs.it.support.Sandbox;

/**
 * flock, POSIX and OFD locks are the real file's, and follow the kernel's rules. The steps of each
 * check are in programs/locks.py.
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
final class LocksIT {
  @RegisterExtension final Sandbox box = new Sandbox();
  private final Volumes volumes = new Volumes(box);

  @ParameterizedTest
  @EnumSource
  void locksExcludeHoldersBeneathBothWays(Side side) {
    check(side, "exclusion");
  }

  @ParameterizedTest
  @EnumSource
  void locksExcludeHoldersOfAnotherHardLink(Side side) {
    check(side, "hard_links");
  }

  @ParameterizedTest
  @EnumSource
  void posixAndOfdLocksConflictAndFlockStandsApart(Side side) {
    check(side, "families");
  }

  @ParameterizedTest
  @EnumSource
  void descriptorsOfOneProcessShareItsPosixLocks(Side side) {
    check(side, "descriptors_of_one_process");
  }

  @ParameterizedTest
  @EnumSource
  void anyCloseByTheOwnerDropsItsPosixLocks(Side side) {
    check(side, "any_close");
  }

  @ParameterizedTest
  @EnumSource
  void lateReleaseOfAClosedDescriptorLeavesANewLockAlone(Side side) {
    check(side, "reused_descriptor");
  }

  @ParameterizedTest
  @EnumSource
  void childNeitherInheritsNorDropsPosixLocks(Side side) {
    check(side, "forks");
  }

  @ParameterizedTest
  @EnumSource
  void flockAndOfdLocksLastUntilTheLastCloseOfTheirDescription(Side side) {
    check(side, "descriptions");
  }

  @ParameterizedTest
  @EnumSource
  void lockIsFreeOnceItsCloseHasReturned(Side side) {
    check(side, "lock_after_close");
  }

  @ParameterizedTest
  @EnumSource
  void deletedFileIsLockedByAProcessThatCouldNoLongerOpenIt(Side side) {
    check(side, "lost_access");
  }

  @ParameterizedTest
  @EnumSource
  void rangesSplitAndMerge(Side side) {
    check(side, "ranges");
  }

  @ParameterizedTest
  @EnumSource
  void readLockIsUpgradedAndDowngradedInPlace(Side side) {
    check(side, "upgrades");
  }

  @ParameterizedTest
  @EnumSource
  void getlkGivesTheTypeRangeAndPid(Side side) {
    check(side, "queries");
  }

  @ParameterizedTest
  @EnumSource
  void circleOfWaitersGivesEdeadlkToOne(Side side) {
    check(side, "deadlocks");
  }

  @ParameterizedTest
  @EnumSource
  void chainOfWaitersIsNoDeadlock(Side side) {
    check(side, "chain");
  }

  @ParameterizedTest
  @EnumSource
  void hundredWaitersDelayNobodyAndAllGetTheirTurn(Side side) {
    check(side, "crowd");
  }

  @ParameterizedTest
  @EnumSource
  void handledSignalEndsAWait(Side side) {
    check(side, "interruptions");
  }

  @ParameterizedTest
  @EnumSource
  void saRestartRunsTheHandlerAndWaitsOn(Side side) {
    check(side, "restarts");
  }

  @ParameterizedTest
  @EnumSource
  void killedWaiterNeverGetsTheLock(Side side) {
    check(side, "killed_waiters");
  }

  @ParameterizedTest
  @EnumSource
  void killedHolderFreesItsWaiter(Side side) {
    check(side, "killed_holders");
  }

  @ParameterizedTest
  @EnumSource
  void closeOfALaterDuplicateDropsPosixLocks(Side side) {
    check(side, "later_copy");
  }

  @ParameterizedTest
  @EnumSource
  void lateUnmappingLeavesANewLockAlone(Side side) {
    check(side, "late_unmapping");
  }

  @ParameterizedTest
  @EnumSource
  void lockIsFreeAfterACloseDuringReadAhead(Side side) {
    check(side, "close_during_read_ahead");
  }

  @ParameterizedTest
  @EnumSource
  void layersOfWaitersDelayNoOtherFile(Side side) {
    check(side, "layers_of_waiters");
  }

  @ParameterizedTest
  @EnumSource
  void crowdAtOneFileLeavesAnotherFilesWaiterItsTurn(Side side) {
    check(side, "wait_beside_a_crowd");
  }

  @Test
  void serverKeepsNoDescriptorForAnOwnerThatHasGone() {
    check(Side.MOUNTED, "leaks");
  }

  private void check(Side side, String name) {
    volumes
        .of(Backing.EXT4, side)
        .check(site -> Programs.run(site.root(), "locks.py", site.path(), name));
  }
}
