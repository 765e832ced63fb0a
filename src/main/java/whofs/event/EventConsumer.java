package whofs.event;

import java.util.List;
import java.util.function.Consumer;

/** Takes the events that have passed the filters, and the markers of gaps, from any thread. */
public interface EventConsumer extends Consumer<Event> {
  /** Called once, before the first event. */
  default void start() {}

  /** Takes an event that the filters have dropped. It may explain one that has passed. */
  default void acceptDropped(Event event) {}

  /**
   * After this call, the consumer may block a source only briefly, even with {@code --lossless}.
   */
  default void stopWaiting() {}

  /**
   * Whether the consumer has seen what it was waiting for, as with {@code --once}. The run then
   * ends.
   */
  default boolean isSatisfied() {
    return false;
  }

  /**
   * Called after the last event, while the log is still open. Returns lines, shown at exit, about
   * work that the consumer left undone.
   */
  default List<String> finish() {
    return List.of();
  }

  /** Returns the lines, shown at exit, that give the consumer's result. */
  default List<String> summary() {
    return List.of();
  }
}
