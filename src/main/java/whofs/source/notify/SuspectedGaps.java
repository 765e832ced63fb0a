package whofs.source.notify;

import java.util.LinkedHashSet;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import whofs.event.Event;
import whofs.event.Origin;

/** Marks where events are missing, or may be. */
final class SuspectedGaps {
  private static final long PAUSE = TimeUnit.SECONDS.toNanos(1);

  private final Consumer<Event> events;
  private final Origin origin;
  private final CoverageWarnings warnings;
  private final boolean isUnderMount;
  private long markedAt = System.nanoTime() - PAUSE;
  private final Set<String> reasons = new LinkedHashSet<>();
  private long suspectedAt;
  private long outsiderAt = System.nanoTime() - 2 * PAUSE;

  SuspectedGaps(
      Consumer<Event> events, Origin origin, CoverageWarnings warnings, boolean isUnderMount) {
    this.isUnderMount = isUnderMount;
    this.events = events;
    this.origin = origin;
    this.warnings = warnings;
  }

  void mark(long count) {
    events.accept(Event.lost(count, origin));
    markedAt = System.nanoTime();
    reasons.forEach(reason -> warnings.once(reason, reason + "; such a gap is marked as 1 lost"));
    reasons.clear();
  }

  /** For a gap of unknown size. Such gaps come in bursts, which get one marker a second. */
  void suspect(String reason) {
    reasons.add(reason);
    suspectedAt = System.nanoTime();
    markPending(false);
  }

  /** Another process than this one has done something in the watch. */
  void noteOutsider() {
    outsiderAt = System.nanoTime();
  }

  boolean isPending() {
    return !reasons.isEmpty();
  }

  /**
   * A mount logs its own callers whatever the watcher misses, so there a gap counts only beside a
   * process that bypasses it.
   */
  void markPending(boolean atOnce) {
    long now = System.nanoTime();
    if (isUnderMount && suspectedAt - outsiderAt > PAUSE) {
      if (now - suspectedAt > PAUSE) {
        reasons.clear();
      }
    } else if (isPending() && (atOnce || now - markedAt > PAUSE)) {
      mark(1);
    }
  }
}
