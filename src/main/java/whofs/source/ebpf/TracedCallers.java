package whofs.source.ebpf;

import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import whofs.event.Caller;
import whofs.event.Identity;
import whofs.process.Identities;
import whofs.process.LruMap;
import whofs.process.ProcessTable;

/**
 * Completes what the kernel has said of a caller with what the table of processes knows: its
 * program, script and further parents.
 */
final class TracedCallers {
  private static final int MAX_KNOWN = 8192;
  private static final long MAX_AGE = TimeUnit.SECONDS.toNanos(1);

  private final ProcessTable processes;

  /** The paths of cgroups by id. It is larger than the kernel's list of those that it has sent. */
  private final Map<Long, String> cgroups = new LruMap<>(MAX_KNOWN);

  /** Each thread's last caller, so that a run of records from one thread asks the table once. */
  private final Map<Integer, Known> byThread = new LruMap<>(MAX_KNOWN);

  private record Known(TraceRecord.Task task, Caller caller, long time) {}

  TracedCallers(ProcessTable processes) {
    this.processes = processes;
  }

  void learnCgroup(long id, String path) {
    cgroups.put(id, path.isEmpty() ? "/" : path);
  }

  Caller of(TraceRecord.Task task, long time) {
    if (processes.isServer(task.pid())) {
      return Caller.UNKNOWN;
    }
    Known known = byThread.get(task.tid());
    if (known == null || !known.task().equals(task) || time - known.time() > MAX_AGE) {
      Identity identity = processes.wantsIdentity() ? identityOf(task, time) : null;
      Caller caller =
          new Caller(task.pid(), task.tid(), task.comm(), task.uid(), task.gid(), identity);
      known = new Known(task, caller, time);
      byThread.put(task.tid(), known);
    }
    return known.caller();
  }

  private Identity identityOf(TraceRecord.Task task, long time) {
    Identity known =
        Objects.requireNonNullElse(
            processes.identityAt(task.pid(), time, task.comm(), task.parent()), Identity.NONE);
    return Identities.placed(
        known, task.parent(), cgroups.getOrDefault(task.cgroup(), "/"), task.login());
  }
}
