package whofs.process;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.IntFunction;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.linux.Fd;
import whofs.linux.ProcessEvents;

/**
 * What whofs knows of processes. Every source updates and queries this one table.
 *
 * <p>A process is a pid and a start time, and its life is a sequence of {@link Phase}s, each with
 * one name and one user. The kernel's process events (the proc connector) keep the phases up to
 * date. Where those events are unavailable, as in a container, a phase is only what /proc showed
 * when a source asked.
 *
 * <p>Of a notification, all that is known is a window of time in which it happened. So a name is
 * given only if every phase in the window agrees, and neither an exec nor a reused pid can mislead.
 *
 * <p>All times are those of {@link System#nanoTime}. Under this object's monitor it reads only the
 * files of /proc that never block. Reading an {@link Identity} can block on a process that waits
 * for a mount, and so is done outside the monitor.
 */
public final class ProcessTable implements ProcessEvents.Listener {
  /** The most pids that the table holds, and also the most ended phases. */
  static final int CAPACITY = 32_768;

  private static final int MAX_FORK_DEPTH = 32;

  private final boolean wantsIdentity;
  private final Set<Integer> serverPids = ConcurrentHashMap.newKeySet();
  private final IntPredicate servesMount;
  private final IntFunction<@Nullable ProcSnapshot> snapshots;
  private final IntPredicate hasNotExecedSinceFork;

  /**
   * By pid, the newest phase. It links to earlier phases, even of a process that had the pid
   * before.
   */
  private final Map<Integer, Phase> latest = new LruMap<>(CAPACITY);

  private final Deque<Phase> ended = new ArrayDeque<>();
  private final Queue<Phase> newPrograms = new ConcurrentLinkedQueue<>();
  private volatile @Nullable ProcessEvents events;
  private volatile @Nullable ProcessTree tree;
  private volatile long lastChange;
  private boolean hasMissedEvents;
  private int overflows;

  /**
   * @param wantsIdentity events are to carry the whole {@link Identity}, and not only a name and
   *     ids
   * @param servesMount whether a process named whofs is the server of a mount
   */
  public ProcessTable(boolean wantsIdentity, IntPredicate servesMount) {
    this(wantsIdentity, servesMount, ProcSnapshot::of, ProcessImage::hasNotExecedSinceFork);
  }

  ProcessTable(
      boolean wantsIdentity,
      IntPredicate servesMount,
      IntFunction<@Nullable ProcSnapshot> snapshots,
      IntPredicate hasNotExecedSinceFork) {
    this.wantsIdentity = wantsIdentity;
    this.servesMount = servesMount;
    this.snapshots = snapshots;
    this.hasNotExecedSinceFork = hasNotExecedSinceFork;
  }

  public boolean wantsIdentity() {
    return wantsIdentity;
  }

  /**
   * Whether a process is the server of a whofs mount, which acts only for its callers. A server is
   * remembered, since its last events can come after its exit.
   */
  public boolean isServer(int pid, @Nullable String comm) {
    if ("whofs".equals(comm) && !serverPids.contains(pid) && servesMount.test(pid)) {
      serverPids.add(pid);
    }
    return serverPids.contains(pid) && (comm == null || comm.equals("whofs"));
  }

  /** Has the table pass each fork on to a tree. */
  public void feed(@Nullable ProcessTree followed) {
    tree = followed;
  }

  /** Adds the existing processes, and subscribes to the kernel's process events if permitted. */
  public synchronized void follow() {
    events = ProcessEvents.subscribe();
    restart(Proc.pids());
  }

  public synchronized void stopFollowing() {
    Fd subscription = fd();
    events = null;
    if (subscription != null) {
      subscription.close();
    }
  }

  /** Readable when {@link #catchUp} has work. Null unless the kernel's events are followed. */
  public @Nullable Fd fd() {
    ProcessEvents followed = events;
    return followed == null ? null : followed.fd();
  }

  /** Whether no process is known to have started, changed or ended since that time. */
  public boolean isCalmSince(long time) {
    return events != null && time - lastChange > 0;
  }

  /** How often the kernel has dropped process events. */
  public synchronized int overflows() {
    return overflows;
  }

  /** Applies the kernel's events that have come so far. */
  public synchronized void catchUp() {
    if (events != null) {
      events.drain(this);
      if (needsRestart()) {
        restart(Proc.pids());
      }
    }
  }

  /**
   * Reads the identities of new programs, and forgets the phases that ended before {@code time}.
   * The caller promises that no source will ask about an earlier moment.
   */
  public void tidy(long time) {
    // The identity of a new program has to be read before it exits.
    for (Phase program = newPrograms.poll(); program != null; program = newPrograms.poll()) {
      program.identity();
    }
    forgetBefore(time);
  }

  /**
   * Returns what is certain about the process that had this pid at some moment between two times.
   */
  public synchronized Attribution attribute(int pid, long from, long to) {
    return events != null ? between(pid, from, to) : observe(pid, from);
  }

  /**
   * The caller for an event that will be logged. No process event reports setfsuid(2), so the ids
   * are first compared with /proc, if the process is still there.
   */
  public Caller callerOf(Attribution attribution) {
    Phase phase = attribution.phase();
    if (phase != null && !phase.mixedIds && phase.isCurrent() && !phase.showsOwnIds()) {
      // The difference may also be a change of user whose event has yet to be read.
      catchUp();
      phase.mixedIds = phase.isCurrent();
    }
    return (phase != null && phase.mixedIds ? attribution.withoutIds() : attribution)
        .caller(wantsIdentity);
  }

  /**
   * Returns the current phase of a process that is blocked in a request, if its name matches.
   * Returns null without the kernel's events, since an exec could then have gone unnoticed.
   */
  synchronized @Nullable Phase current(int pid, String comm) {
    catchUp();
    Phase phase = events == null ? null : latest.get(pid);
    return phase != null && phase.isCurrent() && comm.equals(phase.comm) ? phase : null;
  }

  /**
   * Whether the kernel has dropped events, or ended phases have piled up without a {@link #tidy}.
   */
  boolean needsRestart() {
    return hasMissedEvents || ended.size() > CAPACITY;
  }

  /** Clears the table, and fills it from /proc with these processes. */
  synchronized void restart(List<Integer> pids) {
    hasMissedEvents = false;
    latest.clear();
    ended.clear();
    pids.forEach(pid -> begin(phaseFromProc(pid)));
    if (tree != null) {
      tree.addFromProc();
    }
  }

  /**
   * Attributes from /proc alone. A name that is read late may be that of a later exec. So the name
   * counts only if it was the same before {@code from}, or the process has never run exec.
   */
  private Attribution observe(int pid, long from) {
    Phase phase = phaseFromProc(pid);
    Phase known = latest.get(pid);
    if (known != null && known.isSameAs(phase)) {
      phase = known;
    }
    latest.put(pid, phase);
    boolean seenBefore = phase.confirmedAt <= from;
    return Attribution.of(
        phase,
        seenBefore || hasNotExecedSinceFork.test(pid),
        seenBefore || phase.uid == 0 || hasParentsUser(phase, from));
  }

  /**
   * Whether the process has the uid that its parent had at {@code from}. If not, it may have acted
   * as root, and dropped its privileges since.
   */
  private boolean hasParentsUser(Phase phase, long from) {
    ProcessStatus status = ProcessStatus.of(phase.pid);
    Phase parent = status == null ? null : latest.get(status.parentPid());
    return parent != null && parent.confirmedAt <= from && parent.uid == phase.uid;
  }

  /** A phase of a process whose fork was not seen, as /proc shows it now. */
  Phase phaseFromProc(int pid) {
    Phase phase = Phase.of(pid, 0, snapshots.apply(pid));
    phase.startTime = Proc.startTime(pid);
    return phase;
  }

  /** Attributes from the phases that the kernel's process events have recorded. */
  Attribution between(int pid, long from, long to) {
    Attribution agreed = null;
    for (Phase phase = latest.get(pid);
        phase != null && phase.until >= from;
        phase = phase.earlier) {
      if (phase.since <= to) {
        // A phase that was found at a restart has no known beginning, so its ids may be newer.
        boolean idsHeld = phase.since > 0 || phase.idsReadAt <= from;
        Attribution alone =
            Attribution.of(phase, phase.confirmedAt <= Math.max(from, phase.since), idsHeld);
        agreed = agreed == null ? alone : agreed.agreedWith(alone);
      }
    }
    if (agreed != null) {
      return agreed;
    }
    // A process whose first thread has exited lives on in its others.
    Phase newest = latest.get(pid);
    return newest != null && newest.since > to
        ? Attribution.pidOnly(pid)
        : Attribution.of(Phase.of(pid, 0, snapshots.apply(pid)), true, true);
  }

  /** The phase that a process was in at a moment. */
  synchronized @Nullable Phase at(int pid, long time) {
    Phase phase = latest.get(pid);
    while (phase != null && phase.since > time) {
      phase = phase.earlier;
    }
    return phase;
  }

  /** Forgets what no notification from this time on can be about. */
  synchronized void forgetBefore(long time) {
    while (!ended.isEmpty() && ended.peek().until < time) {
      Phase phase = ended.remove();
      Phase later = latest.get(phase.pid);
      while (later != null && later.earlier != null && later.earlier.until >= time) {
        later = later.earlier;
      }
      if (later != null) {
        later.earlier = null;
      }
      latest.remove(phase.pid, phase);
    }
  }

  @Override
  public void forked(long time, int pid, int parentPid, boolean byFirstThread) {
    Phase parent = living(parentPid, time);
    ProcSnapshot seen = snapshots.apply(pid);
    // A child inherits its name and ids from the thread that forked it. With CLONE_PARENT that
    // thread does not even belong to the child's parent.
    boolean differs =
        seen != null
            && parent != null
            && (!seen.comm().equals(parent.comm) || seen.uid() != parent.uid)
            && hasNotExecedSinceFork.test(pid);
    Phase child;
    if (parent == null || !byFirstThread || differs) {
      child = Phase.of(pid, time, seen);
      if (parent != null && child.comm != null && child.comm.equals(parent.comm)) {
        child.confirmedAt = parent.confirmedAt;
      }
      if (parent != null && seen == null && !parent.mixedIds) {
        child.uid = parent.uid;
        child.gid = parent.gid;
      }
    } else {
      child = new Phase(pid, time, parent.comm, parent.uid, parent.gid);
      child.confirmedAt = parent.confirmedAt;
      child.mixedIds = parent.mixedIds;
    }
    if (parent != null && parent.idsReadAt > time) {
      // The parent's ids were read after the fork, and it may have changed them in between.
      Phase own = Phase.of(pid, time, seen);
      child.uid = own.uid;
      child.gid = own.gid;
      child.idsReadAt = own.idsReadAt;
    }
    adopt(child, parent, parentPid);
  }

  /** Adds the first phase of a process that {@code parent} has just forked. */
  synchronized void adopt(Phase child, @Nullable Phase parent, int parentPid) {
    if (tree != null) {
      tree.forked(child.pid, parentPid);
    }
    child.startTime = child.since;
    child.isCopy = parent != null && Objects.equals(child.comm, parent.comm);
    child.forkDepth = parent == null ? 0 : parent.forkDepth + 1;
    // The bound keeps a daemon that forks itself for ever from growing an endless chain.
    child.parent = child.forkDepth % MAX_FORK_DEPTH == 0 ? null : parent;
    begin(child);
    if (wantsIdentity && parent != null && parent.since == 0 && parent.remembered() == null) {
      // A parent from before the start may exit too, and is then known only by what was read.
      newPrograms.add(parent);
    }
  }

  @Override
  public void executed(long time, int pid) {
    Phase before = living(pid, time);
    ProcSnapshot seen = snapshots.apply(pid);
    Phase program = Phase.of(pid, time, seen);
    if (before != null) {
      program.continueProcessOf(before);
      if (seen == null && !before.mixedIds) {
        program.uid = before.uid;
        program.gid = before.gid;
        program.idsReadAt = before.idsReadAt;
      }
    }
    begin(program);
    if (wantsIdentity) {
      newPrograms.add(program);
    }
  }

  @Override
  public void renamed(long time, int pid, String comm) {
    Phase now = living(pid, time);
    if (now != null) {
      Phase next = now.next(time, comm, now.uid, now.gid);
      next.idsReadAt = now.idsReadAt;
      begin(next);
    }
  }

  @Override
  public void changedUser(long time, int pid, long uid, boolean byFirstThread) {
    Phase now = living(pid, time);
    if (now == null) {
      return;
    }
    // A uid that was read from /proc after this change is not valid for the time before it.
    for (Phase each = now; each != null && each.idsReadAt > time; each = each.earlier) {
      each.uid = Event.UNKNOWN;
    }
    if (uid != now.uid) {
      Phase next = now.next(time, now.comm, byFirstThread ? uid : now.uid, now.gid);
      next.mixedIds = !byFirstThread;
      begin(next);
    }
  }

  @Override
  public void changedGroup(long time, int pid, long gid) {
    Phase now = living(pid, time);
    if (now == null) {
      return;
    }
    for (Phase each = now; each != null && each.idsReadAt > time; each = each.earlier) {
      each.gid = Event.UNKNOWN;
    }
    if (gid != now.gid) {
      Phase next = now.next(time, now.comm, now.uid, gid);
      next.idsReadAt = now.idsReadAt;
      begin(next);
    }
  }

  @Override
  public synchronized void exited(long time, int pid) {
    Phase now = living(pid, time);
    if (now != null) {
      end(now, time);
    }
  }

  @Override
  public void overflowed() {
    hasMissedEvents = true;
    overflows++;
  }

  synchronized void begin(Phase phase) {
    Phase before = latest.put(phase.pid, phase);
    phase.earlier = before;
    if (before != null) {
      end(before, phase.since);
    }
  }

  private void end(Phase phase, long time) {
    if (phase.isCurrent()) {
      phase.until = time;
      ended.add(phase);
    }
  }

  synchronized @Nullable Phase living(int pid, long time) {
    lastChange = time;
    Phase phase = latest.get(pid);
    return phase == null || !phase.isCurrent() ? null : phase;
  }
}
