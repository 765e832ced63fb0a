package whofs.fuse.locks;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import whofs.backing.Actor;
import whofs.backing.Impersonator;
import whofs.fuse.nodes.Handle;
import whofs.fuse.wire.LockRequest;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FileLocks;
import whofs.linux.LockRange;
import whofs.process.SystemCall;

/**
 * The owners of locks on ranges of one node. Its monitor is held around calls that do not wait for
 * a lock, and no other monitor is taken under it.
 */
final class LockedFile {
  private final Map<Long, Owner> owners = new HashMap<>();

  /** Takes or frees a range without waiting. */
  synchronized void lock(Actor actor, Handle handle, LockRequest request) throws ErrnoException {
    Owner owner =
        request.range().isUnlock() ? find(handle, request) : enter(actor, handle, request);
    if (owner != null) {
      owner.lock(request.range());
    }
  }

  /** Keeps the owner until {@link #endWait}, even if it closes another descriptor meanwhile. */
  synchronized Owner beginWait(Actor actor, Handle handle, LockRequest request)
      throws ErrnoException {
    Owner owner = enter(actor, handle, request);
    owner.waiting++;
    return owner;
  }

  /** A waiter's attempt. It waits on the owner's description, but outside the monitor. */
  void attempt(Owner owner, Handle handle, LockRange range, boolean wait) throws ErrnoException {
    try (Fd description = shareDescription(owner)) {
      FileLocks.lockRange(description, range, wait);
      confirm(owner, handle, range, description);
    }
  }

  private synchronized Fd shareDescription(Owner owner) {
    return owner.description().fd().share();
  }

  /**
   * While it waited, another of the owner's threads may have closed the file or moved its locks.
   */
  private synchronized void confirm(Owner owner, Handle handle, LockRange range, Fd waitedOn)
      throws ErrnoException {
    try {
      owner.lock(range);
      owner.handles.add(handle);
    } finally {
      if (waitedOn.number() != owner.description().fd().number()) {
        Owner.unlock(waitedOn);
      }
    }
  }

  synchronized void endWait(Owner owner) {
    owner.waiting--;
    if (owner.handles.isEmpty()) {
      drop(owner);
    }
  }

  /** The lock that stands in the way, with the pid of the caller that holds it, if one does. */
  synchronized FileLocks.Conflict conflictWith(Handle handle, LockRequest request)
      throws ErrnoException {
    Owner asker = find(handle, request);
    FileLocks.Conflict conflict =
        FileLocks.conflictWith(
            asker == null ? handle.file().fd() : asker.description().fd(), request.range());
    if (conflict.pid() < 0) {
      for (Owner owner : owners.values()) {
        if (owner.id != request.owner() && owner.held().contains(conflict.range())) {
          return new FileLocks.Conflict(conflict.range(), owner.pid);
        }
      }
    }
    return conflict;
  }

  /** The other processes whose locks stand in the way. */
  synchronized List<Long> blockersOf(LockRequest request) throws ErrnoException {
    List<Long> blockers = new ArrayList<>();
    for (Owner owner : owners.values()) {
      if (owner.id != request.owner() && owner.pid != 0 && owner.blocks(request.range())) {
        blockers.add(owner.id);
      }
    }
    return blockers;
  }

  synchronized void closedBy(long ownerId) {
    Owner owner = owners.get(ownerId);
    if (owner != null) {
      drop(owner);
    }
  }

  /**
   * Ends the locks of the handle's open file description. A process's locks are left alone: they
   * ended at its close, which may be long past if a mapping or a child has kept the handle.
   */
  synchronized void released(Handle handle) {
    for (Owner owner : List.copyOf(owners.values())) {
      if (owner.handles.remove(handle) && owner.handles.isEmpty()) {
        drop(owner);
      }
    }
  }

  private void drop(Owner owner) {
    owner.unlockAll();
    if (owner.waiting == 0) {
      owners.remove(owner.id);
      owner.description().fd().close();
    }
  }

  private @Nullable Owner find(Handle handle, LockRequest request) {
    Owner owner = owners.get(request.owner());
    if (owner != null && owner.isDescription && !owner.handles.contains(handle)) {
      // A description's id is its address in the kernel. It has gone to a new description while
      // read-ahead holds back the release of the old one.
      drop(owner);
      return owners.get(request.owner());
    }
    return owner;
  }

  private Owner enter(Actor actor, Handle handle, LockRequest request) throws ErrnoException {
    Owner owner = find(handle, request);
    if (owner == null) {
      // The request does not say whether the lock is a process's or a description's.
      SystemCall call =
          actor.query(Impersonator.Rights.LOOK, () -> SystemCall.of(actor.requester().tid()));
      owner = new Owner(request, call.locksDescription(), Owner.Description.like(handle, actor));
      owners.put(owner.id, owner);
    }
    owner.handles.add(handle);
    if (!owner.description().allows(request.range().type())) {
      owner.moveTo(Owner.Description.like(handle, actor));
    }
    return owner;
  }
}
