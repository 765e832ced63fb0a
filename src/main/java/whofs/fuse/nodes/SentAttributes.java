package whofs.fuse.nodes;

import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.linux.FullStat;

/**
 * The mode, owner and ctime that were last sent to the kernel for a node.
 *
 * @param sentAt when they were sent, by {@link System#nanoTime}
 */
public record SentAttributes(int mode, long uid, FullStat.Time changed, long sentAt) {
  /**
   * How long the attributes count as current. The kernel asks for an ACL right after it gets them.
   */
  private static final long FRESH_NANOS = TimeUnit.MILLISECONDS.toNanos(2);

  /**
   * How old a ctime must be to count as settled. Two changes within one clock tick can get the same
   * ctime.
   */
  private static final long SETTLED_MICROS = 50_000;

  /** Whether these attributes were sent just now, and have this ctime. */
  boolean isUnchangedSince(FullStat.@Nullable Time time) {
    return changed.is(time) && System.nanoTime() - sentAt < FRESH_NANOS;
  }

  /**
   * Whether any further change would give the file a different ctime. Never true for a ctime
   * without nanoseconds, since the filesystem may keep only whole seconds.
   */
  public boolean isSettled() {
    return changed.nanos() != 0 && Event.now() - changed.micros() > SETTLED_MICROS;
  }
}
