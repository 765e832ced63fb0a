package whofs.process;

import java.util.Objects;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;

/**
 * What is known for certain about the process behind a notification. The {@link Identity} is read
 * only on demand.
 *
 * @param phase the latest phase that the process can have been in when it acted
 */
public record Attribution(
    int pid, @Nullable String comm, long uid, long gid, @Nullable Phase phase, Extent extent) {
  public static final Attribution NOBODY =
      new Attribution(Event.UNKNOWN, null, Event.UNKNOWN, Event.UNKNOWN, null, Extent.NOTHING);

  /** How much of the phase's identity is valid for the notification. */
  enum Extent {
    NOTHING,
    PARENTS,
    ALL
  }

  public static Attribution pidOnly(int pid) {
    return pid == 0
        ? NOBODY
        : new Attribution(pid, null, Event.UNKNOWN, Event.UNKNOWN, null, Extent.NOTHING);
  }

  /** The process as /proc shows it at this moment. */
  public static Attribution now(int pid) {
    return of(Phase.of(pid, 0, ProcSnapshot.of(pid)), true, true);
  }

  /** The process and its whole identity, as /proc shows them at this moment. */
  public static Caller callerNow(int pid) {
    return now(pid).caller(true);
  }

  static Attribution of(Phase phase, boolean nameIsCertain, boolean idsAreCertain) {
    Attribution seen =
        new Attribution(
            phase.pid,
            nameIsCertain ? phase.comm : null,
            phase.uid,
            phase.gid,
            phase,
            nameIsCertain ? Extent.ALL : Extent.PARENTS);
    return idsAreCertain && !phase.mixedIds ? seen : seen.withoutIds();
  }

  /**
   * Returns what is true whichever of two phases the process was in. At most the parents are kept
   * of the identity, since the command line can differ even where the names agree.
   */
  Attribution agreedWith(Attribution earlier) {
    boolean sameParent =
        extent != Extent.NOTHING
            && phase != null
            && earlier.phase != null
            && Objects.equals(phase.parent, earlier.phase.parent);
    return new Attribution(
        pid,
        Objects.equals(comm, earlier.comm) ? comm : null,
        uid == earlier.uid ? uid : Event.UNKNOWN,
        gid == earlier.gid ? gid : Event.UNKNOWN,
        phase,
        sameParent ? Extent.PARENTS : Extent.NOTHING);
  }

  Attribution withoutIds() {
    return new Attribution(pid, comm, Event.UNKNOWN, Event.UNKNOWN, phase, extent);
  }

  Caller caller(boolean withIdentity) {
    Identity identity =
        !withIdentity || phase == null || extent == Extent.NOTHING
            ? null
            : extent == Extent.ALL ? phase.identity() : phase.inherited(false);
    return new Caller(pid, Event.UNKNOWN, comm, uid, gid, identity);
  }
}
