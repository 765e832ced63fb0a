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
 * Refuses opens before the server runs out of descriptors. Each open file takes one of the
 * server's, and without any it could neither serve the files that are open nor name a caller.
 *
 * <p>The last descriptors are a reserve that no open gets. As many before those go only to
 * processes that hold few files, so that one which leaks does not shut the others out.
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

  /** Takes up a change that prlimit(1) has made. */
  public void rereadLimit() {
    limit = Posix.descriptorLimit();
  }

  /** ENFILE is what a plain directory gives when the shortage is not the caller's own. */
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

  /** The process behind an open directory is not looked up, so the thread stands for it there. */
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
