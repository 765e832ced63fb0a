package whofs.source.notify.naming;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.IntFunction;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.linux.ProcessEvents;

/**
 * Each process's recent phases, from the kernel's process events. All that is known of a
 * notification is a window in which it happened, so a name is given only if every phase in the
 * window agrees. Then neither an exec nor a reused pid can mislead.
 */
final class History implements ProcessEvents.Listener {
  private static final int MAX_FORK_DEPTH = 32;

  private final IntFunction<@Nullable ProcSnapshot> snapshots;
  private final IntPredicate hasRunNoProgram;
  private final Consumer<Phase> newPrograms;
  private final Map<Integer, Phase> latest = new HashMap<>();
  private final Deque<Phase> ended = new ArrayDeque<>();
  private long lastChange;
  private boolean outOfStep = true;

  History(
      IntFunction<@Nullable ProcSnapshot> snapshots,
      IntPredicate hasRunNoProgram,
      Consumer<Phase> newPrograms) {
    this.snapshots = snapshots;
    this.hasRunNoProgram = hasRunNoProgram;
    this.newPrograms = newPrograms;
  }

  boolean isOutOfStep() {
    return outOfStep;
  }

  long lastChange() {
    return lastChange;
  }

  /** Starts anew from the processes that there are. */
  void restart(List<Integer> pids) {
    outOfStep = false;
    latest.clear();
    pids.forEach(pid -> begin(Phase.of(pid, 0, snapshots.apply(pid))));
  }

  /** Who acted under a pid at some moment between two times. */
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
  @Nullable Phase at(int pid, long time) {
    Phase phase = latest.get(pid);
    while (phase != null && phase.since > time) {
      phase = phase.earlier;
    }
    return phase;
  }

  /** Forgets what no notification from this time on can be about. */
  void forgetBefore(long time) {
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
    // A child takes after the thread that forked it. With CLONE_PARENT that is not even in its
    // parent.
    boolean differs =
        seen != null
            && parent != null
            && (!seen.comm().equals(parent.comm) || seen.uid() != parent.uid)
            && hasRunNoProgram.test(pid);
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
    child.isCopy = parent != null && Objects.equals(child.comm, parent.comm);
    child.forkDepth = parent == null ? 0 : parent.forkDepth + 1;
    // The bound keeps a daemon that forks itself for ever from growing an endless chain.
    child.parent = child.forkDepth % MAX_FORK_DEPTH == 0 ? null : parent;
    begin(child);
  }

  @Override
  public void executed(long time, int pid) {
    Phase before = living(pid, time);
    ProcSnapshot seen = snapshots.apply(pid);
    Phase program = Phase.of(pid, time, seen);
    if (before != null) {
      program.parent = before.parent;
      program.forkDepth = before.forkDepth;
      if (seen == null && !before.mixedIds) {
        program.uid = before.uid;
        program.gid = before.gid;
        program.idsReadAt = before.idsReadAt;
      }
    }
    begin(program);
    newPrograms.accept(program);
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
    // What was read after the change says nothing of the time before it.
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
  public void exited(long time, int pid) {
    Phase now = living(pid, time);
    if (now != null) {
      end(now, time);
    }
  }

  @Override
  public void overflowed() {
    outOfStep = true;
  }

  private void begin(Phase phase) {
    Phase before = latest.put(phase.pid, phase);
    phase.earlier = before;
    if (before != null) {
      end(before, phase.since);
    }
  }

  private void end(Phase phase, long time) {
    if (phase.until == Long.MAX_VALUE) {
      phase.until = time;
      ended.add(phase);
    }
  }

  private @Nullable Phase living(int pid, long time) {
    lastChange = time;
    Phase phase = latest.get(pid);
    return phase == null || phase.until != Long.MAX_VALUE ? null : phase;
  }
}
