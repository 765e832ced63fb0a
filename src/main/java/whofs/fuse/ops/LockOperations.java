package whofs.fuse.ops;

import whofs.backing.Impersonator;
import whofs.fuse.locks.Locks;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Handles;
import whofs.fuse.request.Call;
import whofs.fuse.request.Outcome;
import whofs.fuse.wire.LockRequest;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.FileLocks;
import whofs.linux.Posix;
import whofs.process.Proc;

/** Locks. Like the rest of fcntl(2), they are not logged. */
public final class LockOperations {
  private final Handles handles;
  private final Locks locks;

  LockOperations(Handles handles, Locks locks) {
    this.handles = handles;
    this.locks = locks;
  }

  public Outcome test(Call call, LockRequest request) throws ErrnoException {
    Handle handle = handles.get(request.handle());
    FileLocks.Conflict conflict = locks.conflictWith(handle, request);
    if (!conflict.range().isUnlock() && awaitLateReleases(call, handle)) {
      conflict = locks.conflictWith(handle, request);
    }
    return new Outcome.Lock(conflict.range(), Math.max(0, conflict.pid()));
  }

  public Outcome set(Call call, LockRequest request) throws ErrnoException {
    Handle handle = handles.get(request.handle());
    try {
      return set(call, handle, request);
    } catch (ErrnoException e) {
      if (!e.is(Errno.EAGAIN) || !awaitLateReleases(call, handle)) {
        throw e;
      }
      return set(call, handle, request);
    }
  }

  /**
   * Waits for the file's pending releases. The conflicting lock may belong to an open file
   * description that is already closed, since the kernel delays RELEASE until read-ahead has ended.
   * Returns false if the file does not use the page cache, and so has no read-ahead.
   */
  private static boolean awaitLateReleases(Call call, Handle handle) {
    if (handle.pages().isInUse()) {
      call.awaitClosesOf(handle.node());
    }
    return handle.pages().isInUse();
  }

  private Outcome set(Call call, Handle handle, LockRequest request) throws ErrnoException {
    long unique = call.job().header().unique();
    call.actor().assume(Impersonator.Rights.READ_SEARCH);
    if (locks.lock(call.actor(), unique, handle, request)) {
      return Outcome.DONE;
    }
    if (call.job().isSignalled()) {
      locks.interrupt(unique);
    }
    return new Outcome.Pending();
  }

  /**
   * Tells {@code whofs holders} which locks an open file has. The pids in the list are hidden from
   * another pid namespace, whose callers get what the real file would answer.
   */
  public Outcome list(Call call, Handle handle) throws ErrnoException {
    String namespace = Proc.link(call.tid(), "ns/pid");
    if (namespace == null || !namespace.equals(Proc.link(Posix.pid(), "ns/pid"))) {
      throw new ErrnoException(Errno.ENOTTY);
    }
    return new Outcome.IoctlOutput(locks.listFor(handle));
  }
}
