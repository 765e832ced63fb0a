package whofs.source.notify;

import org.jspecify.annotations.Nullable;
import whofs.linux.Directories;
import whofs.linux.ErrnoException;
import whofs.process.Proc;
import whofs.process.ProcessStatus;

/**
 * How many bytes a process has written, to any file. A child that shares its descriptor moves that
 * as well.
 *
 * @param own by its living threads
 * @param children by its children, living or not, and by threads that have ended
 */
record WriteCounts(long own, long children) {
  static final WriteCounts NONE = new WriteCounts(0, 0);

  static WriteCounts of(int pid) {
    long living = 0;
    for (int other : Proc.pids()) {
      ProcessStatus status = ProcessStatus.of(other);
      if (status != null && status.parentPid() == pid) {
        long count = writtenIn(Proc.read(other, "io"));
        // One that has ended, or is another user's, may have written anything.
        living += count < 0 ? System.nanoTime() : count;
      }
    }
    // A child that is reaped meanwhile is counted twice rather than not at all.
    long own = byThreadsOf(pid);
    return new WriteCounts(
        own, living + Math.max(0, writtenIn(Proc.read(pid, "io")) - byThreadsOf(pid)));
  }

  /** Negative if /proc will not say. */
  static long byThreadsOf(int pid) {
    try {
      return Directories.list(Proc.path(pid, "task")).stream()
          .mapToLong(thread -> writtenIn(Proc.read(pid, "task/" + thread.name() + "/io")))
          .sum();
    } catch (ErrnoException e) {
      return -1;
    }
  }

  boolean accountsFor(long growth, WriteCounts before) {
    return own - before.own >= Math.max(1, growth) && children == before.children;
  }

  private static long writtenIn(@Nullable String io) {
    String count = io == null ? "" : Proc.field(io, "wchar");
    return count.isEmpty() ? -1 : Long.parseLong(count);
  }
}
