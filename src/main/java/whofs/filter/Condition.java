package whofs.filter;

import java.util.function.Predicate;
import whofs.event.Event;

/**
 * An event predicate that can also be asked about an operation and a path alone, before the caller
 * and the result are known. {@link EventFilter#mayLog} has to assume that a plain predicate may
 * give either answer.
 */
public interface Condition extends Predicate<Event> {
  /** Whether it holds for some event with the sample's operation and path. */
  boolean mayHold(Event sample);

  /** Whether it holds for every event with the sample's operation and path. */
  boolean mustHold(Event sample);

  /**
   * Wraps a predicate whose answer, for a read or a write, depends only on the operation and the
   * path.
   */
  static Condition ofOperationAndPath(Predicate<Event> test) {
    return new Condition() {
      @Override
      public boolean test(Event event) {
        return test.test(event);
      }

      @Override
      public boolean mayHold(Event sample) {
        return test.test(sample);
      }

      @Override
      public boolean mustHold(Event sample) {
        return test.test(sample);
      }
    };
  }
}
