package whofs.watch;

import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import whofs.event.Event;
import whofs.event.Origin;

/** Marks where events are missing, or may be. */
final class Gaps {
  private static final long PAUSE = TimeUnit.SECONDS.toNanos(1);

  private final Consumer<Event> events;
  private final Origin origin;
  private final CoverageWarnings warnings;
  private long markedAt = System.nanoTime() - PAUSE;
  private boolean pending;

  Gaps(Consumer<Event> events, Origin origin, CoverageWarnings warnings) {
    this.events = events;
    this.origin = origin;
    this.warnings = warnings;
  }

  void mark(long count) {
    events.accept(Event.lost(count, origin));
    markedAt = System.nanoTime();
    pending = false;
  }

  /** For a gap of unknown size. Such gaps come in bursts, which get one marker a second. */
  void suspect(String reason) {
    warnings.once(reason, reason + "; such a gap is marked as 1 lost");
    pending = true;
    markPending(false);
  }

  boolean isPending() {
    return pending;
  }

  void markPending(boolean atOnce) {
    if (pending && (atOnce || System.nanoTime() - markedAt > PAUSE)) {
      mark(1);
    }
  }
}
