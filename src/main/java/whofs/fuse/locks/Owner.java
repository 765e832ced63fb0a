package whofs.fuse.locks;

import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.backing.Actor;
import whofs.backing.Impersonator;
import whofs.fuse.nodes.Handle;
import whofs.fuse.wire.LockRequest;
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

  /** Whether it is an open file description, whose locks belong to no process. */
  final boolean isDescription;

  /** 0 for a description, and for a process that the server cannot see. */
  final int pid;

  /** Those that it has locked through since it last closed the file. */
  final Set<Handle> handles = new HashSet<>();

  int waiting;

  /** What the kernel last said that it holds; null after a change. */
  private @Nullable List<LockRange> held = List.of();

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

  Owner(LockRequest first, boolean isDescription, Description description) {
    this.id = first.owner();
    this.isDescription = isDescription;
    this.pid = isDescription ? 0 : first.pid();
    this.description = description;
  }

  Description description() {
    return description;
  }

  /** Without waiting. */
  void lock(LockRange range) throws ErrnoException {
    FileLocks.lockRange(description.fd(), range, false);
    held = null;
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
    if (held == null) {
      held = FileLocks.rangesHeldBy(description.fd());
    }
    return held;
  }

  boolean blocks(LockRange wanted) throws ErrnoException {
    return held().stream().anyMatch(wanted::excludes);
  }

  /** Closing would not do, since a waiting thread may share the description. */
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
