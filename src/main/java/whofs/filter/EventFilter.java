package whofs.filter;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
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
  private final List<Rule> requirements = new ArrayList<>();
  private final List<Rule> exclusions = new ArrayList<>();

  /**
   * A requirement or an exclusion, which matches if any of its conditions does.
   *
   * @param label the option as the user gave it, safe to show; null if the command added the rule
   * @param paths for an exclusion that tests only paths, that test; otherwise null
   */
  record Rule(
      @Nullable String label,
      List<? extends Predicate<Event>> conditions,
      @Nullable Predicate<String> paths) {}

  /** Adds the values of one option. An option that was not given requires nothing. */
  public EventFilter requireAny(String label, List<? extends Predicate<Event>> alternatives) {
    if (!alternatives.isEmpty()) {
      requirements.add(new Rule(label, alternatives, null));
    }
    return this;
  }

  public EventFilter require(String label, Predicate<Event> condition) {
    return requireAny(label, List.of(condition));
  }

  /**
   * Adds a requirement that comes from the command and not from an option. It is checked first, so
   * that {@link DropCounter} blames no option for the events that it drops.
   */
  public EventFilter requireImplicitly(Predicate<Event> condition) {
    requirements.add(0, new Rule(null, List.of(condition), null));
    return this;
  }

  public EventFilter exclude(String label, Predicate<Event> condition) {
    exclusions.add(new Rule(label, List.of(condition), null));
    return this;
  }

  public EventFilter excludePaths(String label, Predicate<String> paths) {
    exclusions.add(new Rule(label, List.of(onPaths(paths)), paths));
    return this;
  }

  /** Applies a test of paths to an event. Either path of a rename or a link counts. */
  public static Predicate<Event> onPaths(Predicate<String> test) {
    return Condition.ofOperationAndPath(
        event ->
            test.test(event.path())
                || (event.to() != null && event.to().startsWith("/") && test.test(event.to())));
  }

  /** The options that the user gave for the rules, safe to show. */
  public List<String> labels() {
    return Stream.concat(requirements.stream(), exclusions.stream())
        .map(Rule::label)
        .filter(Objects::nonNull)
        .toList();
  }

  @Override
  public boolean test(Event event) {
    return firstRejecting(event) == null;
  }

  /** The rule that drops the event, or null if it is kept. */
  @Nullable Rule firstRejecting(Event event) {
    if (event.op() == Operation.LOST) {
      return null;
    }
    for (Rule rule : requirements) {
      if (!anyMatches(rule.conditions(), event)) {
        return rule;
      }
    }
    for (Rule rule : exclusions) {
      if (anyMatches(rule.conditions(), event)) {
        return rule;
      }
    }
    return null;
  }

  @Override
  public boolean mayLog(Operation op, String path) {
    Event sample = Event.of(op, path).build(0, Caller.UNKNOWN, Origin.UNKNOWN);
    for (Rule rule : requirements) {
      if (!anyMayHold(rule.conditions(), sample)) {
        return false;
      }
    }
    for (Rule rule : exclusions) {
      if (rule.conditions().get(0) instanceof Condition known && known.mustHold(sample)) {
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
