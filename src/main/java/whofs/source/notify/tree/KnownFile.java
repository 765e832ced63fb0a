package whofs.source.notify.tree;

import org.jspecify.annotations.Nullable;
import whofs.event.Effect;
import whofs.event.Event;

/** A regular file in the watch, and how it looked last. */
public final class KnownFile {
  /**
   * Two that write at once go on doing so, and the kernel reports a write only after it has ended.
   */
  private static final long CONCURRENT_NANOS = 100_000_000;

  /** Null where notifications do not say which file they are about. */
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

  /** Another process has written to it too, as some notification up to this one says. */
  public void recordConcurrentWrite(long lastNotification, long now) {
    concurrentThrough = lastNotification;
    concurrentAt = now;
  }

  /**
   * What the write of one notification did, going by the look after it.
   *
   * @param endIsIntact false if the bytes at the old end are known to have changed
   */
  public Effect growthTo(FileSnapshot now, boolean endIsIntact, long notification, long time) {
    FileSnapshot before = snapshot;
    Effect effect = Effect.NONE;
    if (before != null && before.ownChanges() == now.ownChanges()) {
      long grew = Math.max(0, now.size() - before.size());
      boolean shared = notification <= concurrentThrough || time - concurrentAt < CONCURRENT_NANOS;
      effect = shared ? Effect.ofGrowth(Event.UNKNOWN, grew) : Effect.ofGrowth(grew, Event.UNKNOWN);
      if (!shared && (now.size() < before.size() || !endIsIntact)) {
        effect = effect.placed(Effect.Placement.REWRITTEN);
      }
    }
    return effect.onDeleted(now.links() == 0);
  }
}
