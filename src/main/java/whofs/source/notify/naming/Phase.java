package whofs.source.notify.naming;

import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.process.Identities;
import whofs.process.Proc;
import whofs.process.ProcessImage;

/** A stretch of a process's life in which its name and its user stay the same. */
final class Phase {
  private static final long MAX_AGE = TimeUnit.SECONDS.toNanos(1);

  final int pid;
  final long since;
  final @Nullable String comm;
  long uid;
  long gid;

  /** Its threads, or its ids for files, are not all the one user's. */
  boolean mixedIds;

  /** When the name was read from /proc. It may be a later program's for anything before that. */
  long confirmedAt;

  /** When the ids were, if no event has told of them. */
  long idsReadAt;

  long idsCheckedAt;
  long until = Long.MAX_VALUE;

  /** The phase before this one under the same pid, while any notification could still need it. */
  @Nullable Phase earlier;

  /** That of its parent when it was forked. */
  @Nullable Phase parent;

  /** It has run no program of its own yet. */
  boolean isCopy;

  int forkDepth;

  private @Nullable Identity identity;
  private long identityReadAt;

  Phase(int pid, long since, @Nullable String comm, long uid, long gid) {
    this.pid = pid;
    this.since = since;
    this.confirmedAt = since;
    this.comm = comm;
    this.uid = uid;
    this.gid = gid;
  }

  /** Nameless for a process that has gone. */
  static Phase of(int pid, long since, @Nullable ProcSnapshot seen) {
    if (seen == null) {
      return new Phase(pid, since, null, Event.UNKNOWN, Event.UNKNOWN);
    }
    Phase phase = new Phase(pid, since, seen.comm(), seen.uid(), seen.gid());
    phase.confirmedAt = seen.time();
    phase.idsReadAt = seen.time();
    phase.mixedIds = seen.mixedIds();
    return phase;
  }

  /** The same program with another name or user. */
  Phase next(long time, @Nullable String newComm, long newUid, long newGid) {
    Phase next = new Phase(pid, time, newComm, newUid, newGid);
    next.confirmedAt = Math.max(time, confirmedAt);
    next.mixedIds = mixedIds;
    next.parent = parent;
    next.isCopy = isCopy;
    next.forkDepth = forkDepth;
    next.identity = identity;
    return next;
  }

  /** Read afresh while the phase lasts, and remembered after it. */
  @Nullable Identity identity() {
    long now = System.nanoTime();
    if (until == Long.MAX_VALUE && (identity == null || now - identityReadAt > MAX_AGE)) {
      Identity read = Identities.of(pid, ProcessImage.of(pid));
      // A process that has moved on, or is a zombie, would give another's details or none.
      if (read.exe() != null && comm != null && comm.equals(Proc.comm(pid))) {
        identity = read;
        identityReadAt = now;
      }
    }
    return identity != null ? identity : inherited(isCopy);
  }

  /** What its parent tells of it. */
  @Nullable Identity inherited(boolean asCopy) {
    return parent == null ? null : parent.identityOfChild(asCopy);
  }

  @Nullable Identity identityOfChild(boolean asCopy) {
    Identity own = identity();
    return own == null || comm == null ? null : own.ofChild(pid, comm, uid, asCopy);
  }
}
