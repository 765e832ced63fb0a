package whofs.fuse.ops;

import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Handles;
import whofs.fuse.request.Call;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Posix;
import whofs.source.EventSink;

/**
 * Refuses opens before the server runs out of descriptors. Each file that is open through the mount
 * takes a descriptor in the server. With none left, the server could neither serve the open files
 * nor identify a caller in /proc.
 *
 * <p>The last descriptors are a reserve that no open gets. A second band of the same size goes only
 * to processes that hold few files, so that a process which leaks descriptors does not shut the
 * others out.
 */
public final class DescriptorBudget {
  private static final int LARGEST_RESERVE = 512;
  private static final int FEW_FILES = 32;

  private final Handles handles;
  private final EventSink sink;
  private volatile long limit = Posix.descriptorLimit();

  public DescriptorBudget(Handles handles, EventSink sink) {
    this.handles = handles;
    this.sink = sink;
  }

  /** Reads RLIMIT_NOFILE again, since prlimit(1) may have changed it. */
  public void rereadLimit() {
    limit = Posix.descriptorLimit();
  }

  /**
   * Throws ENFILE if no descriptor can be spared for this caller. A plain directory gives the same
   * error when the limit that is reached is not the caller's own.
   */
  void requireRoom(Call call) throws ErrnoException {
    long reserve = Math.min(limit / 6, LARGEST_RESERVE);
    long free = limit - Fd.openCount();
    if (free >= 2 * reserve || (free >= reserve && holdsFewFiles(call.asOpener()))) {
      return;
    }
    sink.warnOnce(
        "descriptors",
        "the server is near its limit of "
            + limit
            + " descriptors, so opens fail with ENFILE until files are closed; raise the limit with 'prlimit --pid "
            + Posix.pid()
            + " --nofile=N', or unmount");
    throw new ErrnoException(Errno.ENFILE);
  }

  /**
   * Whether the caller's process has few handles. Directory handles record no pid, so handles are
   * also matched by thread id.
   */
  private boolean holdsFewFiles(Handle.Opener asker) {
    return handles.all().stream()
            .map(Handle::opener)
            .filter(
                opener ->
                    opener.credentials().tid() == asker.credentials().tid()
                        || opener.caller().pid() == asker.caller().pid())
            .limit(FEW_FILES)
            .count()
        < FEW_FILES;
  }
}
