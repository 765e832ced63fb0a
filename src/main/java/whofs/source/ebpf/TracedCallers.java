package whofs.source.ebpf;

import java.util.Map;
import java.util.concurrent.TimeUnit;
import whofs.event.Caller;
import whofs.event.Identity;
import whofs.process.Identities;
import whofs.process.LruMap;
import whofs.process.ProcessTable;
import whofs.process.TracedProcesses;

/** Takes the records about processes, and names the caller of each other record. */
final class TracedCallers {
  private static final int MAX_CACHED = 8192;
  private static final long MAX_AGE = TimeUnit.SECONDS.toNanos(1);

  /**
   * The paths of cgroups by id. The kernel side remembers which paths it has sent and does not
   * repeat them, so this cache is larger than the kernel's list.
   */
  private final Map<Long, String> cgroups = new LruMap<>(MAX_CACHED);

  /** Each thread's last caller, so that a run of its records queries the process table once. */
  private final Map<Integer, CachedCaller> byThread = new LruMap<>(MAX_CACHED);

  private final boolean wantsIdentity;
  private final TracedProcesses processes;

  private record CachedCaller(TraceRecord.Task task, Caller caller, long time) {}

  TracedCallers(ProcessTable table) {
    this.wantsIdentity = table.wantsIdentity();
    this.processes = new TracedProcesses(table);
  }

  /** Call it once the programs are attached, and whenever records of processes have been lost. */
  void restart() {
    if (wantsIdentity) {
      processes.restart();
    }
  }

  /** Returns whether the record was about a process or a cgroup, and not about a call. */
  boolean take(TraceRecord record) {
    switch (record.kind()) {
      case CGROUP -> {
        String path = record.path(0).below();
        cgroups.put(record.cgroup(), path.isEmpty() ? "/" : path);
      }
      case FORK -> processes.forked(seenIn(record), (int) record.size());
      case EXEC -> processes.executed(seenIn(record), record.arguments());
      case EXIT -> processes.exited(seenIn(record));
      default -> {
        return false;
      }
    }
    return true;
  }

  Caller callerOf(TraceRecord record) {
    TraceRecord.Task task = record.task();
    CachedCaller known = byThread.get(task.tid());
    if (known == null || !known.task().equals(task) || record.time() - known.time() > MAX_AGE) {
      Identity identity = wantsIdentity ? identityOf(record, task) : null;
      Caller caller =
          new Caller(task.pid(), task.tid(), task.comm(), task.uid(), task.gid(), identity);
      known = new CachedCaller(task, caller, record.time());
      byThread.put(task.tid(), known);
    }
    return known.caller();
  }

  private Identity identityOf(TraceRecord record, TraceRecord.Task task) {
    return Identities.withTracedFields(
        processes.identityOf(seenIn(record)),
        task.parent(),
        cgroups.getOrDefault(task.cgroup(), "/"),
        task.login());
  }

  private static TracedProcesses.Seen seenIn(TraceRecord record) {
    TraceRecord.Task task = record.task();
    return new TracedProcesses.Seen(
        record.time(),
        task.pid(),
        task.parent(),
        task.program(),
        task.comm(),
        task.uid(),
        task.gid());
  }
}
