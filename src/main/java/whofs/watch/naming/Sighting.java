package whofs.watch.naming;

import java.util.Objects;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;

/** What is certain of the process behind a notification. Its identity is read only on demand. */
public final class Sighting {
  public static final Sighting NOBODY =
      new Sighting(Event.UNKNOWN, null, Event.UNKNOWN, Event.UNKNOWN, null);

  private final int pid;
  private final @Nullable String comm;
  private final long uid;
  private final long gid;
  private final @Nullable Phase phase;

  Sighting(int pid, @Nullable String comm, long uid, long gid, @Nullable Phase phase) {
    this.pid = pid;
    this.comm = comm;
    this.uid = uid;
    this.gid = gid;
    this.phase = phase;
  }

  static Sighting pidOnly(int pid) {
    return pid == 0 ? NOBODY : new Sighting(pid, null, Event.UNKNOWN, Event.UNKNOWN, null);
  }

  /** The process as /proc shows it at this moment. */
  static Sighting now(int pid) {
    return of(Phase.read(pid, 0), true);
  }

  static Sighting of(Phase phase, boolean nameIsCertain) {
    return new Sighting(
        phase.pid,
        nameIsCertain ? phase.comm : null,
        phase.uid,
        phase.gid,
        nameIsCertain ? phase : null);
  }

  /** What holds whichever of the two it was. Details can differ even where the names agree. */
  Sighting agreedWith(Sighting other) {
    return new Sighting(
        pid,
        Objects.equals(comm, other.comm) ? comm : null,
        uid == other.uid ? uid : Event.UNKNOWN,
        gid == other.gid ? gid : Event.UNKNOWN,
        null);
  }

  public Caller caller(boolean withIdentity) {
    return new Caller(
        pid,
        Event.UNKNOWN,
        comm,
        uid,
        gid,
        withIdentity && phase != null ? phase.identity() : null);
  }
}
