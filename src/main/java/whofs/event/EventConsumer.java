package whofs.event;

import java.util.List;
import java.util.function.Consumer;

/** Takes the events that have passed the filters, and the markers of gaps, from any thread. */
public interface EventConsumer extends Consumer<Event> {
  /** Called once, before the first event. */
  default void start() {}

  /** From now on it may hold up a source only briefly, even with {@code --lossless}. */
  default void stopWaiting() {}

  /** Whether it has got what the run is for, which then ends. */
  default boolean isSatisfied() {
    return false;
  }

  /**
   * Called after the last event, while the log is still open. Returns closing lines on what it left
   * undone.
   */
  default List<String> finish() {
    return List.of();
  }

  /** The closing lines that give its result. */
  default List<String> summary() {
    return List.of();
  }
}
