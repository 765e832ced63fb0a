package whofs.action;

import java.util.Comparator;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.function.Consumer;
import whofs.event.Event;

/**
 * Passes finished actions on in the order of their times. A long action finishes after shorter ones
 * that began later, so those wait here for it.
 */
final class TimeOrder {
  private record Entry(Event event, long number, boolean isLate) {}

  private final Consumer<Event> actions;
  private final Queue<Entry> waiting =
      new PriorityQueue<>(
          Comparator.<Entry>comparingLong(entry -> entry.event().micros())
              .thenComparingLong(Entry::number));
  private long added;
  private long latest = Long.MIN_VALUE;

  TimeOrder(Consumer<Event> actions) {
    this.actions = actions;
  }

  void add(Event event) {
    waiting.add(new Entry(event, added++, false));
  }

  /**
   * Adds what can come many seconds after its time, as the sum of held repeats does. Other lines
   * cannot wait that long, so if later ones have been passed on, it takes the time of the last.
   */
  void addLate(Event event) {
    waiting.add(new Entry(event, added++, true));
  }

  /** Passes on all whose time is not after {@code limit}. */
  void release(long limit) {
    while (!waiting.isEmpty() && waiting.element().event().micros() <= limit) {
      Entry next = waiting.remove();
      Event event = next.event();
      latest = Math.max(latest, event.micros());
      actions.accept(next.isLate() ? event.withTime(latest) : event);
    }
  }

  /** Passes everything on, and forgets the latest time. */
  void finish() {
    release(Long.MAX_VALUE);
    latest = Long.MIN_VALUE;
  }
}
