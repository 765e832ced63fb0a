package whofs.fuse.ops;

import whofs.backing.Impersonator;
import whofs.fuse.locks.Locks;
import whofs.fuse.nodes.Handles;
import whofs.fuse.wire.LockRequest;
import whofs.linux.ErrnoException;
import whofs.linux.FileLocks;

/** Locks. Like the rest of fcntl(2), they are not logged. */
public final class LockOperations {
  private final Handles handles;
  private final Locks locks;

  LockOperations(Handles handles, Locks locks) {
    this.handles = handles;
    this.locks = locks;
  }

  public Outcome test(LockRequest request) throws ErrnoException {
    FileLocks.Conflict conflict = locks.conflictWith(handles.get(request.handle()), request);
    return new Outcome.Lock(conflict.range(), Math.max(0, conflict.pid()));
  }

  public Outcome set(Call call, LockRequest request) throws ErrnoException {
    long unique = call.job().header().unique();
    call.actor().assume(Impersonator.Rights.LOOK);
    if (locks.lock(call.actor(), unique, handles.get(request.handle()), request)) {
      return Outcome.DONE;
    }
    if (call.job().isSignalled()) {
      locks.interrupt(unique);
    }
    return new Outcome.Pending();
  }
}
