package whofs.run;

import java.util.List;
import java.util.Map;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.process.LruMap;

/**
 * Bounds the memory of the callers that the answer holds. A script may run a new process for each
 * of 200,000 files. So only the first keep their whole identity, and the later ones share one that
 * has only names.
 */
final class KeptCallers {
  private static final int MAX_WHOLE = 2000;

  private static final int RECENT = 256;

  private final int ownPid;
  private final Map<Caller, Caller> recent = new LruMap<>(RECENT);
  private final Map<Identity, Identity> shared = new LruMap<>(RECENT);
  private Map.Entry<Caller, Caller> last = Map.entry(Caller.UNKNOWN, Caller.UNKNOWN);
  private int count;

  KeptCallers(int ownPid) {
    this.ownPid = ownPid;
  }

  Caller keep(Caller caller) {
    if (!last.getKey().equals(caller)) {
      last =
          Map.entry(
              caller,
              recent.computeIfAbsent(
                  caller, unused -> count++ < MAX_WHOLE ? caller : shortened(caller)));
    }
    return last.getValue();
  }

  /** A caller's ancestors below whofs. */
  static List<Identity.Parent> parentsBelow(int ownPid, Caller caller) {
    return caller.identityOrNone().parents().stream()
        .takeWhile(parent -> parent.pid() != ownPid)
        .toList();
  }

  private Caller shortened(Caller caller) {
    List<Identity.Parent> parents =
        parentsBelow(ownPid, caller).stream()
            .map(
                each ->
                    new Identity.Parent(
                        Event.UNKNOWN, each.comm(), each.uid(), null, each.script(), null))
            .toList();
    Identity names =
        caller.identityOrNone().toBuilder()
            .ppid(Event.UNKNOWN)
            .containerPid(Event.UNKNOWN)
            .cmdline(null)
            .parents(parents)
            .build();
    return new Caller(
        caller.pid(),
        Event.UNKNOWN,
        caller.comm() == null ? null : caller.comm().intern(),
        caller.uid(),
        caller.gid(),
        shared.computeIfAbsent(names, unused -> names));
  }
}
