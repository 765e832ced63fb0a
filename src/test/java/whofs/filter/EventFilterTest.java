package whofs.filter;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.function.Predicate;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.CharRange;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.Size;
import net.jqwik.api.constraints.StringLength;
import org.junit.jupiter.api.Test;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;

class EventFilterTest {
  private static Event event(Operation op, String path, String to) {
    return Event.of(op, path).to(to).build(0, Caller.UNKNOWN, Origin.UNKNOWN);
  }

  private static Event write(String path) {
    return event(Operation.WRITE, path, null);
  }

  private static Predicate<Event> having(String text) {
    return EventFilter.onPaths(path -> path.contains(text));
  }

  @Test
  void noOptionKeepsEverything() {
    assertThat(new EventFilter().requireAny("", List.of())).accepts(write("/a"));
  }

  @Test
  void valuesAreAlternativesOptionsAllHoldAndAnExclusionWins() {
    assertThat(
            new EventFilter()
                .requireAny("", List.of(having("a"), having("b")))
                .require("", having("c"))
                .exclude("", having("x"))
                .exclude("", having("y")))
        .accepts(write("/ac"), write("/bc"))
        .rejects(write("/ab"), write("/c"), write("/acx"), write("/acy"));
  }

  @Test
  void aGapAlwaysPasses() {
    assertThat(new EventFilter().require("", event -> false))
        .accepts(Event.lost(1, Origin.UNKNOWN));
  }

  @Test
  void eitherPathCountsButNotARelativeTarget() {
    assertThat(having("a"))
        .accepts(event(Operation.RENAME, "/a", "/b"), event(Operation.RENAME, "/b", "/a"))
        .rejects(event(Operation.SYMLINK, "/b", "a"));
  }

  /** A handle is left to the kernel on this answer, so a wrong "no" would lose writes. */
  @Property(seed = "1")
  void whatPassesIsNeverRuledOutBeforehand(
      @ForAll @Size(max = 4) List<@IntRange(max = 7) Integer> rules,
      @ForAll @StringLength(max = 3) @CharRange(from = 'a', to = 'c') String name,
      @ForAll boolean failed) {
    List<Predicate<Event>> conditions =
        List.of(having("a"), having("b"), Event::failed, event -> !event.failed());
    EventFilter filter = new EventFilter();
    for (int rule : rules) {
      List<Predicate<Event>> one = List.of(conditions.get(rule % 4));
      if (rule < 4) {
        filter.requireAny("", one);
      } else {
        filter.exclude("", one.get(0));
      }
    }
    Event event =
        Event.of(Operation.WRITE, "/" + name)
            .result(failed ? "EIO" : Event.OK)
            .build(0, Caller.UNKNOWN, Origin.UNKNOWN);

    assertThat(filter.mayLog(Operation.WRITE, event.path()) || !filter.test(event)).isTrue();
  }

  @Test
  void pathsAreRuledOutBeforehand() {
    EventFilter filter = new EventFilter().require("", having("a")).exclude("", having("b"));

    assertThat(List.of("/a", "/ab", "/c"))
        .filteredOn(path -> filter.mayLog(Operation.WRITE, path))
        .containsExactly("/a");
  }
}
