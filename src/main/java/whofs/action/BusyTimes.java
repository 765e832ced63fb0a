package whofs.action;

import java.util.ArrayDeque;
import java.util.Deque;

/** The recent times at which a command ran, and so could have caused a change. */
final class BusyTimes {
  /** A change that is noticed this soon after a command may still be the command's. */
  static final long ECHO_MICROS = 500_000;

  /** Each lasts an echo at least, so these reach further back than any action is held. */
  private static final int MAX_SPANS = 256;

  private record Span(long from, long until) {}

  private final Deque<Span> spans = new ArrayDeque<>();

  synchronized void begin(long now) {
    boolean continues = !spans.isEmpty() && now <= spans.getLast().until();
    spans.add(new Span(continues ? spans.removeLast().from() : now, Long.MAX_VALUE));
    if (spans.size() > MAX_SPANS) {
      spans.removeFirst();
    }
  }

  /** The last command that ran has ended. */
  synchronized void end(long now) {
    spans.add(new Span(spans.removeLast().from(), now + ECHO_MICROS));
  }

  synchronized boolean includes(long micros) {
    return spans.stream().anyMatch(span -> span.from() <= micros && micros < span.until());
  }
}
