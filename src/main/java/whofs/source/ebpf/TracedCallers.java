package whofs.source.ebpf;

import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Identity;
import whofs.process.Identities;
import whofs.source.notify.naming.RecentProcesses;

/**
 * Completes what the kernel has said of a caller with what only /proc knows: its program, script
 * and further parents.
 */
final class TracedCallers {
  private static final int MAX_KNOWN = 8192;
  private static final long MAX_AGE = TimeUnit.SECONDS.toNanos(1);

  private final @Nullable RecentProcesses processes;
  private final List<Integer> serverPids;

  /** By last use, like the kernel's smaller list of those that it has told of. */
  private final Map<Long, String> cgroups = new LinkedHashMap<>(16, 0.75f, true);

  private final Map<Integer, Known> byThread = new HashMap<>();

  private record Known(TraceRecord.Task task, Caller caller, long time) {}

  /** {@code processes} is null if no identity is wanted. */
  TracedCallers(@Nullable RecentProcesses processes, List<Integer> serverPids) {
    this.processes = processes;
    this.serverPids = serverPids;
  }

  void learnCgroup(long id, String path) {
    if (cgroups.size() >= MAX_KNOWN) {
      cgroups.remove(cgroups.keySet().iterator().next());
    }
    cgroups.put(id, path.isEmpty() ? "/" : path);
  }

  Caller of(TraceRecord.Task task, long time) {
    Known known = byThread.get(task.tid());
    if (known == null || !known.task().equals(task) || time - known.time() > MAX_AGE) {
      if (byThread.size() >= MAX_KNOWN) {
        byThread.clear();
      }
      Caller caller =
          serverPids.contains(task.pid())
              ? Caller.UNKNOWN
              : new Caller(
                  task.pid(),
                  task.tid(),
                  task.comm(),
                  task.uid(),
                  task.gid(),
                  identityOf(task, time));
      known = new Known(task, caller, time);
      byThread.put(task.tid(), known);
    }
    return known.caller();
  }

  private @Nullable Identity identityOf(TraceRecord.Task task, long time) {
    if (processes == null) {
      return null;
    }
    processes.catchUp();
    Identity known =
        Objects.requireNonNullElse(
            processes.identityAt(task.pid(), time, task.comm(), task.parent()), Identity.NONE);
    return Identities.placed(
        known, task.parent(), cgroups.getOrDefault(task.cgroup(), "/"), task.login());
  }
}
