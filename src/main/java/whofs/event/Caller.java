package whofs.event;

import org.jspecify.annotations.Nullable;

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
}
