package whofs.filter;

import java.util.function.Predicate;
import whofs.event.Event;

/**
 * A test of events that can tell something from an operation and a path alone. A plain predicate
 * cannot.
 */
public interface Condition extends Predicate<Event> {
  /** Whether it holds for some event with the sample's operation and path. */
  boolean mayHold(Event sample);

  /** Whether it holds for every event with the sample's operation and path. */
  boolean mustHold(Event sample);

  /** For a test that looks at nothing else in a read or a write. */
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
