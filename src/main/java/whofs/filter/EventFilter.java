package whofs.filter;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import whofs.event.Caller;
import whofs.event.Coverage;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;

/**
 * Keeps an event when every requirement has an alternative that matches and no exclusion matches. A
 * gap marker always passes: what was lost might have matched.
 */
public final class EventFilter implements Predicate<Event>, Coverage {
  private final List<List<? extends Predicate<Event>>> requirements = new ArrayList<>();
  private final List<Predicate<Event>> exclusions = new ArrayList<>();

  /** Adds the values of one option. An option that was not given requires nothing. */
  public EventFilter requireAny(List<? extends Predicate<Event>> alternatives) {
    if (!alternatives.isEmpty()) {
      requirements.add(alternatives);
    }
    return this;
  }

  public EventFilter require(Predicate<Event> condition) {
    return requireAny(List.of(condition));
  }

  public EventFilter excludeEach(List<? extends Predicate<Event>> conditions) {
    exclusions.addAll(conditions);
    return this;
  }

  /** Applies a test of paths to an event. Either path of a rename or a link counts. */
  public static Predicate<Event> onPaths(Predicate<String> test) {
    return Condition.ofOperationAndPath(
        event ->
            test.test(event.path())
                || (event.to() != null && event.to().startsWith("/") && test.test(event.to())));
  }

  @Override
  public boolean test(Event event) {
    if (event.op() == Operation.LOST) {
      return true;
    }
    for (List<? extends Predicate<Event>> alternatives : requirements) {
      if (!anyMatches(alternatives, event)) {
        return false;
      }
    }
    return !anyMatches(exclusions, event);
  }

  @Override
  public boolean mayLog(Operation op, String path) {
    Event sample = Event.of(op, path).build(0, Caller.UNKNOWN, Origin.UNKNOWN);
    for (List<? extends Predicate<Event>> alternatives : requirements) {
      if (!anyMayHold(alternatives, sample)) {
        return false;
      }
    }
    for (Predicate<Event> exclusion : exclusions) {
      if (exclusion instanceof Condition known && known.mustHold(sample)) {
        return false;
      }
    }
    return true;
  }

  private static boolean anyMayHold(List<? extends Predicate<Event>> conditions, Event sample) {
    for (Predicate<Event> condition : conditions) {
      if (!(condition instanceof Condition known) || known.mayHold(sample)) {
        return true;
      }
    }
    return false;
  }

  private static boolean anyMatches(List<? extends Predicate<Event>> conditions, Event event) {
    for (Predicate<Event> condition : conditions) {
      if (condition.test(event)) {
        return true;
      }
    }
    return false;
  }
}
