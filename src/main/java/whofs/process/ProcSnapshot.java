package whofs.process;

import org.jspecify.annotations.Nullable;

/**
 * What /proc showed of a process at one moment.
 *
 * @param mixedIds the fsuid differed from the effective uid, which is the one that the kernel's
 *     process events report
 */
record ProcSnapshot(String comm, long uid, long gid, boolean mixedIds, long time) {
  /** Reads /proc/PID/status. Returns null if the process has gone. */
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
