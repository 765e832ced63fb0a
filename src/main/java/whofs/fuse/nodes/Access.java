package whofs.fuse.nodes;

import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.linux.FullStat;

/**
 * Who may use a node, as its last attributes said.
 *
 * @param sentAt by {@link System#nanoTime}
 */
public record Access(int mode, long uid, FullStat.Time changed, long sentAt) {
  /** The kernel asks for an ACL right after it has been told the attributes. */
  private static final long FRESH_NANOS = TimeUnit.MILLISECONDS.toNanos(2);

  /** Two changes within one tick of the clock can have the same time. */
  private static final long SETTLED_MICROS = 50_000;

  /** Whether the file can be taken to be as it was at that change time. */
  boolean isUnchangedSince(FullStat.@Nullable Time time) {
    return changed.is(time) && System.nanoTime() - sentAt < FRESH_NANOS;
  }

  /**
   * Whether any further change would move the change time. Coarse filesystems keep whole seconds.
   */
  public boolean isSettled() {
    return changed.nanos() != 0 && Event.now() - changed.micros() > SETTLED_MICROS;
  }
}
