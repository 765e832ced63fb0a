package whofs.watch.naming;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import whofs.linux.Fd;
import whofs.linux.Notification;
import whofs.linux.ProcessEvents;
import whofs.process.Proc;

/**
 * Names the process behind a notification, which arrives late and carries no time. All that is
 * known is a window in which it happened. This class keeps each process's recent phases, and gives
 * a name only if every phase in the window agrees, so neither an exec nor a reused pid can mislead
 * it.
 */
public final class RecentProcesses implements ProcessNamer {
  private static final int MAX_FORK_DEPTH = 8;

  private final @Nullable ProcessEvents events;
  private final @Nullable ProcNames fallback;
  private final boolean withIdentity;
  private final Map<Integer, Phase> latest = new HashMap<>();
  private final Deque<Phase> ended = new ArrayDeque<>();
  private final List<Phase> newPrograms = new ArrayList<>();
  private final History history = new History();
  private long lastChange;
  private boolean outOfStep = true;

  /** Without the kernel's process events, it falls back to {@link ProcNames}. */
  public RecentProcesses(boolean withIdentity) {
    this.events = ProcessEvents.subscribe();
    this.fallback = events == null ? new ProcNames() : null;
    this.withIdentity = withIdentity;
    catchUp();
  }

  @Override
  public @Nullable Fd fd() {
    return events == null ? null : events.fd();
  }

  @Override
  public void close() {
    if (events != null) {
      events.fd().close();
    }
  }

  @Override
  public boolean isCalmSince(long time) {
    return events != null && time - lastChange > 0;
  }

  @Override
  public void catchUp() {
    if (events == null) {
      return;
    }
    events.drain(history);
    if (outOfStep) {
      outOfStep = false;
      latest.clear();
      for (int pid : Proc.pids()) {
        history.begin(read(pid, 0));
      }
    }
  }

  @Override
  public void tidy(long time) {
    readIdentities();
    forgetBefore(time);
  }

  /** Takes down who the newest programs are before they can exit. It is slow, so it comes last. */
  private void readIdentities() {
    newPrograms.forEach(Phase::identity);
    newPrograms.clear();
  }

  /** Forgets what no notification from {@code time} on can be about. */
  private void forgetBefore(long time) {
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

  /** It closes the notification's pidfd. */
  @Override
  public Sighting sight(Notification notification, long from, long to) {
    int pid = notification.pid();
    if (fallback != null) {
      return fallback.sight(notification, from);
    }
    Sighting agreed = null;
    for (Phase phase = latest.get(pid);
        phase != null && phase.until >= from;
        phase = phase.earlier) {
      if (phase.since <= to) {
        agreed = agreed == null ? alone(phase, from) : agreed.agreedWith(alone(phase, from));
      }
    }
    if (agreed != null) {
      return agreed;
    }
    // A process whose first thread has exited lives on in its others.
    Phase newest = latest.get(pid);
    return newest != null && newest.since > to ? Sighting.pidOnly(pid) : Sighting.now(pid);
  }

  private static Sighting alone(Phase phase, long from) {
    return Sighting.of(phase, phase.confirmedAt <= Math.max(from, phase.since));
  }

  /** A process that has gone by now keeps the user that it had. */
  private Phase read(int pid, long since) {
    Phase phase = Phase.read(pid, since);
    Phase before = latest.get(pid);
    return phase.comm == null && before != null
        ? new Phase(pid, since, null, before.uid, before.gid)
        : phase;
  }

  private final class History implements ProcessEvents.Listener {
    void begin(Phase phase) {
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

    @Override
    public void forked(long time, int pid, int parentPid, boolean byFirstThread) {
      Phase parent = living(parentPid, time);
      // A child takes the name of the thread that forked it, which need not be its process's.
      if (parent == null || !byFirstThread) {
        begin(read(pid, time));
        return;
      }
      Phase child = new Phase(pid, time, parent.comm, parent.uid, parent.gid);
      child.confirmedAt = parent.confirmedAt;
      child.forkDepth = parent.forkDepth + 1;
      // The bound keeps a daemon that forks itself for ever from growing an endless chain.
      child.forkedFrom = child.forkDepth % MAX_FORK_DEPTH == 0 ? null : parent;
      begin(child);
    }

    @Override
    public void executed(long time, int pid) {
      lastChange = time;
      Phase program = read(pid, time);
      begin(program);
      if (withIdentity) {
        newPrograms.add(program);
      }
    }

    @Override
    public void renamed(long time, int pid, String comm) {
      Phase now = living(pid, time);
      if (now != null) {
        begin(now.next(time, comm, now.uid, now.gid));
      }
    }

    @Override
    public void changedUser(long time, int pid, long uid) {
      Phase now = living(pid, time);
      if (now != null && uid != now.uid) {
        begin(now.next(time, now.comm, uid, now.gid));
      }
    }

    @Override
    public void changedGroup(long time, int pid, long gid) {
      Phase now = living(pid, time);
      if (now != null && gid != now.gid) {
        begin(now.next(time, now.comm, now.uid, gid));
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
  }
}
