package whofs.process;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.event.Identity;

/** A period of a process's life in which its program, name and user stay the same. */
final class Phase {
  private static final long MAX_AGE = TimeUnit.SECONDS.toNanos(1);
  private static final long IDS_CHECK_PAUSE = TimeUnit.MILLISECONDS.toNanos(100);
  private static final int MAX_THREADS_CHECKED = 256;

  final int pid;

  /**
   * When the process began, which tells it from another with the same pid: the time of its fork, or
   * what {@link Proc#startTime} gives for one that was found in /proc. 0 if it is not known.
   */
  long startTime;

  /** When the phase began, or 0 if that is not known. */
  final long since;

  final @Nullable String comm;
  long uid;
  long gid;

  /** The threads have different ids, or the fsuid differs from the effective uid. */
  volatile boolean mixedIds;

  /**
   * When the name was read from /proc. For an event before this time, the name may be that of a
   * later exec.
   */
  long confirmedAt;

  /** When the ids were read from /proc; 0 if a process event or the parent supplied them. */
  long idsReadAt;

  private long idsCheckedAt;
  volatile long until = Long.MAX_VALUE;

  /** The phase before this one under the same pid, while any notification could still need it. */
  @Nullable Phase earlier;

  /** The phase that the parent was in at the fork. */
  @Nullable Phase parent;

  /** The process has forked, but not yet run exec. */
  boolean isCopy;

  int forkDepth;

  /** The name at the exec, if the process has renamed itself since. */
  @Nullable String firstComm;

  /** The arguments that eBPF saw at the exec, separated by NULs. */
  @Nullable String arguments;

  /** The kernel's count of execs, as eBPF last saw it. Null before the first record. */
  @Nullable Integer program;

  private volatile @Nullable Identity identity;
  private volatile long identityReadAt;

  Phase(int pid, long since, @Nullable String comm, long uid, long gid) {
    this.pid = pid;
    this.since = since;
    this.confirmedAt = since;
    this.comm = comm;
    this.uid = uid;
    this.gid = gid;
  }

  /** Makes a phase from a snapshot of /proc. With a null snapshot, the name and ids are unknown. */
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

  /** Returns the next phase of the same program, after a change of name or ids. */
  Phase next(long time, @Nullable String newComm, long newUid, long newGid) {
    Phase next = new Phase(pid, time, newComm, newUid, newGid);
    next.confirmedAt = Math.max(time, confirmedAt);
    next.continueProcessOf(this);
    next.mixedIds = mixedIds;
    next.isCopy = isCopy;
    next.arguments = arguments;
    next.program = program;
    String first = firstComm != null ? firstComm : comm;
    next.firstComm = Objects.equals(first, newComm) ? null : first;
    Identity known = identity;
    next.identity = known == null ? null : known.toBuilder().firstComm(next.firstComm).build();
    return next;
  }

  /** Makes this the next program of the process that was in an earlier phase. */
  void continueProcessOf(Phase before) {
    startTime = before.startTime;
    parent = before.parent;
    forkDepth = before.forkDepth;
  }

  boolean isCurrent() {
    return until == Long.MAX_VALUE;
  }

  /** Whether a later snapshot of /proc shows the same process, with the same name and user. */
  boolean isSameAs(Phase later) {
    return (later.startTime == 0 || later.startTime == startTime)
        && Objects.equals(comm, later.comm)
        && uid == later.uid;
  }

  /** Whether all its threads have the phase's user as their filesystem uid, as far as is known. */
  boolean showsOwnIds() {
    long now = System.nanoTime();
    if (idsCheckedAt != 0 && now - idsCheckedAt < IDS_CHECK_PAUSE) {
      return true;
    }
    idsCheckedAt = now;
    ProcessStatus status = ProcessStatus.of(pid);
    if (status == null || uid == Event.UNKNOWN) {
      return true;
    }
    if (status.threads() == 1 || !status.canChangeUser()) {
      return status.uid() == uid;
    }
    return Proc.threads(pid).stream()
        .limit(MAX_THREADS_CHECKED)
        .map(ProcessStatus::of)
        .allMatch(thread -> thread == null || thread.uid() == uid);
  }

  /**
   * Keeps an identity that has just been read, for events that come after the process has gone.
   * Returns it with what /proc no longer shows: the script of a process that has overwritten its
   * arguments, and the ancestors that have exited.
   */
  Identity remember(Identity read) {
    Identity before = identity;
    // Only the kernel's process events, which give a phase its beginning, rule out an exec since.
    String script =
        since > 0 && before != null && before.script() != null ? before.script() : read.script();
    Identity whole =
        withOwnFields(read.toBuilder().script(script).parents(ancestorsAtBirth(read.parents())));
    identity = whole;
    identityReadAt = System.nanoTime();
    return whole;
  }

  /**
   * Corrects the ancestors that /proc shows by those that the forks showed. An orphan has a reaper
   * for its parent, which says nothing of where it came from.
   */
  private List<Identity.Parent> ancestorsAtBirth(List<Identity.Parent> now) {
    List<Identity.Parent> line = new ArrayList<>(now);
    int depth = 0;
    for (Phase forker = parent; forker != null; forker = forker.parent, depth++) {
      Identity.Parent shown = depth < line.size() ? line.get(depth) : null;
      Identity known = forker.identity;
      if (shown == null || shown.pid() != forker.pid) {
        Identity below = forker.identityOfChild(false);
        return below == null
            ? line
            : Stream.concat(line.stream().limit(depth), below.parents().stream())
                .limit(Identity.MAX_PARENTS)
                .toList();
      }
      String script = known != null && known.script() != null ? known.script() : shown.script();
      String first = forker.firstComm;
      line.set(
          depth,
          new Identity.Parent(
              shown.pid(), shown.comm(), shown.uid(), shown.cmdline(), script, first));
    }
    return line;
  }

  /** Returns the identity that was last read, without touching /proc. */
  @Nullable Identity remembered() {
    return identity;
  }

  /**
   * Returns the identity. While the phase lasts it is reread at most once a second, and afterwards
   * the last one read is used.
   */
  @Nullable Identity identity() {
    long now = System.nanoTime();
    if (isCurrent() && (identity == null || now - identityReadAt > MAX_AGE)) {
      Identity read = Identities.of(pid, ProcessImage.of(pid));
      // Discard what was read if the process has run exec again, or is a zombie. The details would
      // be another program's, or missing.
      if (read.exe() != null && comm != null && comm.equals(Proc.comm(pid))) {
        remember(read);
      }
    }
    if (identity != null) {
      return identity;
    }
    Identity derived = inherited(isCopy);
    return derived == null && arguments == null
        ? null
        : withOwnFields(Objects.requireNonNullElse(derived, Identity.NONE).toBuilder());
  }

  /** Completes an identity with what the kernel has reported of this process. */
  private Identity withOwnFields(Identity.Builder known) {
    if (arguments != null) {
      known
          .argv0(arguments.split("\0", 2)[0])
          .cmdline(arguments.replace('\0', ' '))
          .script(ProcessImage.scriptIn(arguments));
    }
    return known.firstComm(firstComm).build();
  }

  /**
   * Derives an identity from the parent's. {@code asCopy} means that no exec has followed the fork.
   */
  @Nullable Identity inherited(boolean asCopy) {
    return parent == null ? null : parent.identityOfChild(asCopy);
  }

  @Nullable Identity identityOfChild(boolean asCopy) {
    Identity own = identity();
    return own == null || comm == null ? null : own.ofChild(pid, comm, uid, asCopy);
  }
}
