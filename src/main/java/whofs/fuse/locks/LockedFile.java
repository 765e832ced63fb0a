package whofs.fuse.locks;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.backing.Actor;
import whofs.backing.Impersonator;
import whofs.fuse.nodes.Handle;
import whofs.fuse.wire.LockRequest;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FileLock;
import whofs.linux.FileLocks;
import whofs.linux.Flags;
import whofs.linux.LockRange;
import whofs.process.SystemCall;

/**
 * The byte-range locks on one node, by owner. This object's monitor is held only around lock calls
 * that do not block, and no other monitor is taken under it.
 */
final class LockedFile {
  private final Map<Long, Owner> owners = new HashMap<>();

  /** Takes or frees a range without waiting. */
  synchronized void lock(Actor actor, Handle handle, LockRequest request) throws ErrnoException {
    Owner owner =
        request.range().isUnlock() ? find(handle, request) : findOrCreate(actor, handle, request);
    if (owner != null) {
      owner.lock(request.range());
    }
  }

  /**
   * Registers a wait. The owner is kept until {@link #endWait}, even if it closes another
   * descriptor meanwhile.
   */
  synchronized Owner beginWait(Actor actor, Handle handle, LockRequest request)
      throws ErrnoException {
    Owner owner = findOrCreate(actor, handle, request);
    owner.waiting++;
    return owner;
  }

  /**
   * Tries to take a lock for a waiter. It can block on the owner's description, and so runs outside
   * the monitor.
   */
  void attempt(Owner owner, Handle handle, LockRange range, boolean wait) throws ErrnoException {
    try (Fd description = shareDescription(owner)) {
      FileLocks.lockRange(description, range, wait);
      confirm(owner, handle, range, description);
    }
  }

  private synchronized Fd shareDescription(Owner owner) {
    return owner.description.fd().share();
  }

  /**
   * Takes the lock again on the owner's current description. During the wait, another of the
   * owner's threads may have closed the file, or moved the locks to a new description.
   */
  private synchronized void confirm(Owner owner, Handle handle, LockRange range, Fd waitedOn)
      throws ErrnoException {
    try {
      owner.lock(range);
      owner.handles.add(handle);
    } finally {
      if (waitedOn.number() != owner.description.fd().number()) {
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

  /**
   * Returns the conflicting lock. If a caller of the mount holds it, the result has that caller's
   * pid.
   */
  synchronized FileLocks.Conflict conflictWith(Handle handle, LockRequest request)
      throws ErrnoException {
    Owner asker = find(handle, request);
    FileLocks.Conflict conflict =
        FileLocks.conflictWith(
            asker == null ? handle.file().fd() : asker.description.fd(), request.range());
    if (conflict.pid() < 0) {
      for (Owner owner : owners.values()) {
        if (owner.id != request.owner() && owner.held().contains(conflict.range())) {
          return new FileLocks.Conflict(conflict.range(), owner.pid);
        }
      }
    }
    return conflict;
  }

  /** The owner ids of the other processes whose locks conflict with the request. */
  synchronized List<Long> blockersOf(LockRequest request) throws ErrnoException {
    List<Long> blockers = new ArrayList<>();
    for (Owner owner : owners.values()) {
      if (owner.id != request.owner() && owner.pid != 0 && owner.blocks(request.range())) {
        blockers.add(owner.id);
      }
    }
    return blockers;
  }

  /** Lists the locks that were taken through a handle, one for each owner. */
  synchronized String listFor(Handle handle) throws ErrnoException {
    StringBuilder lines = new StringBuilder();
    for (Owner owner : owners.values()) {
      if (owner.handles.contains(handle) && !owner.held().isEmpty()) {
        boolean isWrite =
            owner.held().stream().anyMatch(range -> range.type() == LockRange.F_WRLCK);
        lines.append(FileLock.line(owner.isDescription ? "ofd" : "posix", isWrite, owner.pid));
      }
    }
    return lines.toString();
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
      owner.description.fd().close();
    }
  }

  private @Nullable Owner find(Handle handle, LockRequest request) {
    Owner owner = owners.get(request.owner());
    if (owner != null && owner.isDescription && !owner.handles.contains(handle)) {
      // A description's owner id comes from its address in the kernel. A new description has reused
      // that address, while read-ahead still delays the RELEASE of the old description.
      drop(owner);
      return owners.get(request.owner());
    }
    return owner;
  }

  private Owner findOrCreate(Actor actor, Handle handle, LockRequest request)
      throws ErrnoException {
    Owner owner = find(handle, request);
    if (owner == null) {
      // The request does not say whether the lock is a process's or a description's.
      SystemCall call =
          actor.query(
              Impersonator.Rights.READ_SEARCH, () -> SystemCall.of(actor.requester().tid()));
      owner = new Owner(request, call.setsOfdLock(), Owner.Description.reopen(handle, actor));
      owners.put(owner.id, owner);
    }
    owner.handles.add(handle);
    if (!owner.description.allows(request.range().type())) {
      owner.moveTo(Owner.Description.reopen(handle, actor));
    }
    return owner;
  }

  /**
   * One owner's byte-range locks on one file. They are OFD locks on a description of the real file
   * that is opened for this purpose alone. So the real filesystem splits and merges them, and
   * checks them against all other locks. {@link LockedFile}'s monitor guards this object.
   */
  static final class Owner {
    final long id;

    /**
     * Whether the owner is an open file description (F_OFD_SETLK), whose locks belong to no
     * process.
     */
    final boolean isDescription;

    /** 0 for a description, and for a process that the server cannot see. */
    final int pid;

    /** The handles that the owner has locked through since it last closed the file. */
    final Set<Handle> handles = new HashSet<>();

    int waiting;

    /** The ranges that the kernel last listed for the description; null after a change. */
    private @Nullable List<LockRange> held = List.of();

    private Description description;

    /** {@code access} is O_RDONLY, O_WRONLY or O_RDWR. */
    record Description(Fd fd, int access) {
      boolean allows(int type) {
        return access == Flags.O_RDWR || (type == LockRange.F_WRLCK) == (access == Flags.O_WRONLY);
      }

      /**
       * Opens a new description with the handle's access mode, and with read access too where that
       * is allowed.
       */
      static Description reopen(Handle handle, Actor actor) throws ErrnoException {
        int access = handle.file().access();
        try {
          return open(handle, actor, access == Flags.O_RDONLY ? access : Flags.O_RDWR);
        } catch (ErrnoException e) {
          if (access != Flags.O_WRONLY || !e.isPermissionDenied()) {
            throw new ErrnoException(Errno.ENOLCK);
          }
          return open(handle, actor, access);
        }
      }

      /** Opens with O_APPEND, without which an append-only file cannot be opened for writing. */
      private static Description open(Handle handle, Actor actor, int access)
          throws ErrnoException {
        return new Description(
            actor.query(
                Impersonator.Rights.REOPEN,
                () -> handle.file().fd().reopen(access | Flags.O_APPEND)),
            access);
      }
    }

    Owner(LockRequest first, boolean isDescription, Description description) {
      this.id = first.owner();
      this.isDescription = isDescription;
      this.pid = isDescription ? 0 : first.pid();
      this.description = description;
    }

    /** Takes or frees a range without blocking. */
    void lock(LockRange range) throws ErrnoException {
      FileLocks.lockRange(description.fd(), range, false);
      held = null;
    }

    /**
     * Moves the locks to a description with a wider access mode, and takes ownership of it. Only
     * read locks ever move, so both descriptions can hold them at once.
     */
    void moveTo(Description wider) throws ErrnoException {
      try (Fd fd = wider.fd()) {
        for (LockRange range : held()) {
          FileLocks.lockRange(fd, range, false);
        }
        unlock(description.fd());
        description.fd().close();
        description = new Description(fd.share(), wider.access());
      }
    }

    List<LockRange> held() throws ErrnoException {
      if (held == null) {
        held = FileLocks.rangesHeldBy(description.fd());
      }
      return held;
    }

    boolean blocks(LockRange wanted) throws ErrnoException {
      return held().stream().anyMatch(wanted::excludes);
    }

    /**
     * Frees all the locks. Closing the description would not free them, since a waiting thread may
     * share it.
     */
    void unlockAll() {
      unlock(description.fd());
      held = List.of();
      handles.clear();
    }

    static void unlock(Fd description) {
      try {
        FileLocks.lockRange(description, LockRange.NONE, false);
      } catch (ErrnoException e) {
        // Only a network filesystem can refuse, and there the close that follows asks again.
      }
    }
  }
}
