package whofs.watch.naming;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.process.Identities;
import whofs.process.Proc;
import whofs.process.ProcessImage;
import whofs.process.ProcessStatus;

/** A stretch of a process's life in which its name and its user stay the same. */
final class Phase {
  private static final long MAX_AGE = TimeUnit.SECONDS.toNanos(1);

  final int pid;
  final long since;
  final @Nullable String comm;
  final long uid;
  final long gid;

  /** When the name was read from /proc. It may be a later program's for anything before that. */
  long confirmedAt;

  long until = Long.MAX_VALUE;

  /** The phase before this one under the same pid, while any notification could still need it. */
  @Nullable Phase earlier;

  /** For a process that has run no program of its own yet, the parent that it is a copy of. */
  @Nullable Phase forkedFrom;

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

  /** As /proc shows the process now; nameless if it has gone. */
  static Phase read(int pid, long since) {
    ProcessStatus status = ProcessStatus.of(pid);
    Phase phase =
        status == null
            ? new Phase(pid, since, null, Event.UNKNOWN, Event.UNKNOWN)
            : new Phase(pid, since, status.comm(), status.uid(), status.gid());
    phase.confirmedAt = System.nanoTime();
    return phase;
  }

  /** The same program with another name or user. */
  Phase next(long time, @Nullable String newComm, long newUid, long newGid) {
    Phase next = new Phase(pid, time, newComm, newUid, newGid);
    next.confirmedAt = Math.max(time, confirmedAt);
    next.forkedFrom = forkedFrom;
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
    return identity == null && forkedFrom != null ? inheritedFrom(forkedFrom) : identity;
  }

  private static @Nullable Identity inheritedFrom(Phase parent) {
    Identity of = parent.identity();
    if (of == null || parent.comm == null) {
      return null;
    }
    List<Identity.Parent> parents =
        new ArrayList<>(List.of(new Identity.Parent(parent.pid, parent.comm)));
    parents.addAll(of.parents());
    return new Identity(
        parent.pid,
        of.exe(),
        of.argv0(),
        of.cmdline(),
        of.auid(),
        of.tty(),
        of.unit(),
        of.container(),
        parents);
  }
}
