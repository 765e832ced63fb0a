package whofs.source.notify;

import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import whofs.source.EventSink;

/**
 * Emits markers for suspected gaps: moments at which events may have been missed, in unknown number
 * and perhaps none.
 */
final class SuspectedGaps {
  /** Suspected gaps come in bursts, so they get at most one marker in this time. */
  private static final long PAUSE = TimeUnit.SECONDS.toNanos(1);

  private final EventSink sink;
  private final long window;

  /** The causes of the gaps that have yet to be marked. */
  private final Set<String> reasons = new LinkedHashSet<>();

  private long markedAt = System.nanoTime() - PAUSE;
  private long suspectedAt;
  private long lastEventAt = System.nanoTime() - 2 * PAUSE;

  SuspectedGaps(EventSink sink, Duration window) {
    this.sink = sink;
    this.window = window.toNanos();
  }

  /** Emits a gap marker now. The marker also covers the pending suspected gaps. */
  void mark(long count) {
    sink.gap(count);
    markedAt = System.nanoTime();
    reasons.forEach(reason -> sink.warnOnce(reason, reason + "; such a gap is marked as 1 lost"));
    reasons.clear();
  }

  void suspect(String reason) {
    reasons.add(reason);
    suspectedAt = System.nanoTime();
    markPending(false);
  }

  /** Records that another process has just caused an event in the watch. */
  void recordEvent() {
    lastEventAt = System.nanoTime();
  }

  boolean isPending() {
    return !reasons.isEmpty();
  }

  void markPending(boolean atOnce) {
    long now = System.nanoTime();
    if (suspectedAt - lastEventAt > window) {
      if (now - suspectedAt > window) {
        reasons.clear();
      }
    } else if (isPending() && (atOnce || now - markedAt > PAUSE)) {
      mark(1);
    }
  }
}
