package whofs.filter;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import whofs.event.Event;
import whofs.event.Operation;

/**
 * Keeps an event when every requirement has an alternative that matches and no exclusion matches. A
 * gap marker always passes: what was lost might have matched.
 */
public final class EventFilter implements Predicate<Event> {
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
    return event ->
        test.test(event.path())
            || (event.to() != null && event.to().startsWith("/") && test.test(event.to()));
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

  private static boolean anyMatches(List<? extends Predicate<Event>> conditions, Event event) {
    for (Predicate<Event> condition : conditions) {
      if (condition.test(event)) {
        return true;
      }
    }
    return false;
  }
}
