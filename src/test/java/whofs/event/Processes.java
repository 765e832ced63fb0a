package whofs.event;

import java.util.List;

/** Callers for tests. */
public final class Processes {
  private Processes() {}

  /** Root's, in no unit. */
  public static Caller caller(int pid, String comm, String script, Identity.Parent... parents) {
    return new Caller(
        pid,
        pid,
        comm,
        0,
        0,
        new Identity(
            parents.length == 0 ? Event.UNKNOWN : parents[0].pid(),
            null,
            null,
            comm,
            Event.UNKNOWN,
            null,
            null,
            null,
            List.of(parents),
            script,
            null,
            Event.UNKNOWN,
            null,
            null));
  }

  public static Identity.Parent parent(int pid, String cmdline) {
    return new Identity.Parent(pid, cmdline.split(" ", -1)[0], 0, cmdline, null, null);
  }

  public static Identity.Parent script(int pid, String script) {
    return new Identity.Parent(pid, "sh", 0, "sh " + script, script, null);
  }

  public static Caller inUnit(Caller caller, String unit, long auid) {
    return withPlacement(caller, unit, auid, null, null, Event.UNKNOWN);
  }

  public static Caller inContainer(Caller caller, String id, String name, int innerPid) {
    return withPlacement(caller, null, Event.UNKNOWN, id, name, innerPid);
  }

  private static Caller withPlacement(
      Caller caller, String unit, long auid, String id, String name, int innerPid) {
    Identity old = caller.identity();
    return new Caller(
        caller.pid(),
        caller.tid(),
        caller.comm(),
        caller.uid(),
        caller.gid(),
        new Identity(
            old.ppid(),
            null,
            null,
            old.cmdline(),
            auid,
            null,
            unit,
            id,
            old.parents(),
            old.script(),
            name,
            innerPid,
            null,
            null));
  }
}
