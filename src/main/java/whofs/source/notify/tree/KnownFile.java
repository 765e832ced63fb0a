package whofs.source.notify.tree;

import org.jspecify.annotations.Nullable;
import whofs.event.Effect;
import whofs.event.Event;

/**
 * A file in the watch, and its last known state. Of a symlink or a special file, only the name is
 * kept.
 */
public final class KnownFile {
  /**
   * How long writes still count as concurrent after two writers were seen. Such writers tend to
   * continue, and the kernel reports a write only after it has ended.
   */
  private static final long CONCURRENT_NANOS = 100_000_000;

  /** The notifier's key. Null if the file is known only by directory and name. */
  final @Nullable String key;

  volatile Dentry dentry;

  private @Nullable FileSnapshot snapshot;
  private long concurrentThrough = -1;
  private long concurrentAt = Long.MIN_VALUE / 2;

  KnownFile(@Nullable String key, Dentry dentry) {
    this.key = key;
    this.dentry = dentry;
  }

  public Dentry dentry() {
    return dentry;
  }

  public @Nullable String key() {
    return key;
  }

  public @Nullable FileSnapshot snapshot() {
    return snapshot;
  }

  public void setSnapshot(FileSnapshot now) {
    snapshot = now;
  }

  /**
   * Records that a queued notification, numbered up to {@code lastNotification}, reports a write by
   * another process.
   */
  public void recordConcurrentWrite(long lastNotification, long now) {
    concurrentThrough = lastNotification;
    concurrentAt = now;
  }

  /**
   * Returns the effect of a notification's write, by comparing the stat after it with the last one.
   *
   * @param endIsIntact false if the bytes at the old end are known to have changed
   * @param hasNewHole whether a hole is part of the growth. Only the new storage then counts.
   */
  public Effect growthTo(
      FileSnapshot now, boolean endIsIntact, boolean hasNewHole, long notification, long time) {
    FileSnapshot before = snapshot;
    Effect effect = Effect.NONE;
    if (before != null && before.ownChanges() == now.ownChanges()) {
      long grew =
          Math.max(
              0, hasNewHole ? now.allocated() - before.allocated() : now.size() - before.size());
      boolean shared = notification <= concurrentThrough || time - concurrentAt < CONCURRENT_NANOS;
      effect = shared ? Effect.ofGrowth(Event.UNKNOWN, grew) : Effect.ofGrowth(grew, Event.UNKNOWN);
      if (!shared && (now.size() < before.size() || !endIsIntact)) {
        effect = effect.withPlacement(Effect.Placement.REWRITTEN);
      }
    }
    return effect.withDeleted(now.links() == 0);
  }
}
