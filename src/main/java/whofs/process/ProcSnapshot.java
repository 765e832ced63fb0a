package whofs.process;

import org.jspecify.annotations.Nullable;

/**
 * What /proc showed of a process at one moment.
 *
 * @param mixedIds it showed other ids to files than the kernel's process events speak of
 */
record ProcSnapshot(String comm, long uid, long gid, boolean mixedIds, long time) {
  /** Null if it has gone. */
  static @Nullable ProcSnapshot of(int pid) {
    ProcessStatus status = ProcessStatus.headOf(pid);
    return status == null
        ? null
        : new ProcSnapshot(
            status.comm(),
            status.effectiveUid(),
            status.gid(),
            status.uid() != status.effectiveUid(),
            System.nanoTime());
  }
}
