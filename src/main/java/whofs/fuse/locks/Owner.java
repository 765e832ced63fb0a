package whofs.fuse.locks;

import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import whofs.backing.Actor;
import whofs.backing.Impersonator;
import whofs.fuse.nodes.Handle;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FileLocks;
import whofs.linux.Flags;
import whofs.linux.LockRange;

/**
 * One owner's locks on ranges of one file. They lie on a description of the real file that serves
 * nothing else, so the real filesystem splits and merges them, and weighs them against all others.
 * {@link LockedFile} guards it.
 */
final class Owner {
  final long id;

  /** 0 for an open file description, whose locks belong to no process. */
  final int pid;

  /** Those that it has locked through. When one is released, the owner has closed it. */
  final Set<Handle> handles = new HashSet<>();

  /** By number, the descriptors that it has locked through, where that is known. */
  final Map<Integer, Handle> descriptors = new HashMap<>();

  Witnesses witnesses = Witnesses.NONE;
  int waiting;

  /** False only if it holds nothing, which saves asking the kernel. */
  private boolean mayHold;

  private Description description;

  /** {@code access} is O_RDONLY, O_WRONLY or O_RDWR. */
  record Description(Fd fd, int access) {
    boolean allows(int type) {
      return access == Flags.O_RDWR || (type == LockRange.F_WRLCK) == (access == Flags.O_WRONLY);
    }

    /** Like the handle's, but also readable where that is allowed. */
    static Description like(Handle handle, Actor actor) throws ErrnoException {
      int access = handle.file().access();
      try {
        return open(handle, actor, access == Flags.O_RDONLY ? access : Flags.O_RDWR);
      } catch (ErrnoException e) {
        if (access != Flags.O_WRONLY || !e.isRefusal()) {
          throw new ErrnoException(Errno.ENOLCK);
        }
        return open(handle, actor, access);
      }
    }

    /** O_APPEND is for a file that may only be appended to. */
    private static Description open(Handle handle, Actor actor, int access) throws ErrnoException {
      return new Description(
          actor.query(
              Impersonator.Rights.REOPEN, () -> handle.file().fd().reopen(access | Flags.O_APPEND)),
          access);
    }
  }

  Owner(long id, int pid, Description description) {
    this.id = id;
    this.pid = pid;
    this.description = description;
  }

  Description description() {
    return description;
  }

  /** Without waiting. */
  void lock(LockRange range) throws ErrnoException {
    FileLocks.lockRange(description.fd(), range, false);
    mayHold |= !range.isUnlock();
  }

  /**
   * Takes over a description that allows more. Only read locks ever move, and those can coexist.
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
    return mayHold ? FileLocks.rangesHeldBy(description.fd()) : List.of();
  }

  boolean blocks(LockRange wanted) throws ErrnoException {
    return held().stream().anyMatch(wanted::excludes);
  }

  /** Closing would not do, since a waiting thread may share the description. */
  void unlockAll() {
    unlock(description.fd());
    mayHold = false;
    witnesses = Witnesses.NONE;
    handles.clear();
    descriptors.clear();
  }

  static void unlock(Fd description) {
    try {
      FileLocks.lockRange(description, LockRange.NONE, false);
    } catch (ErrnoException e) {
      // Only a network filesystem can refuse, and there the close that follows asks again.
    }
  }
}
