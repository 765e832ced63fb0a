package whofs.event;

import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import whofs.text.PathNames;

/**
 * The process behind an event. A number that is not known is {@link Event#UNKNOWN}. Ids of users
 * and groups are longs because they are unsigned 32-bit numbers.
 */
public record Caller(
    int pid, int tid, @Nullable String comm, long uid, long gid, @Nullable Identity identity) {
  public static final Caller UNKNOWN =
      new Caller(Event.UNKNOWN, Event.UNKNOWN, null, Event.UNKNOWN, Event.UNKNOWN, null);

  public Identity identityOrNone() {
    return identity == null ? Identity.NONE : identity;
  }

  /** Returns this caller without its own and its parents' command lines. */
  public Caller withoutCommandLines() {
    return identity == null
        ? this
        : new Caller(pid, tid, comm, uid, gid, identity.withoutCommandLines());
  }

  /** Adds this caller to a list, unless that has the same program in the same process. */
  public void addTo(List<Caller> callers) {
    for (Caller other : callers) {
      if (other.pid == pid && Objects.equals(other.comm, comm)) {
        return;
      }
    }
    callers.add(this);
  }

  /** The name of its script, or else of its program. */
  public String name() {
    String script = identityOrNone().script();
    return script != null ? PathNames.name(script) : Objects.requireNonNullElse(comm, "?");
  }
}
