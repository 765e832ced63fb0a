package whofs.filter;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.function.Predicate;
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
    assertThat(new EventFilter().requireAny(List.of())).accepts(write("/a"));
  }

  @Test
  void valuesAreAlternativesOptionsAllHoldAndAnExclusionWins() {
    assertThat(
            new EventFilter()
                .requireAny(List.of(having("a"), having("b")))
                .require(having("c"))
                .excludeEach(List.of(having("x"), having("y"))))
        .accepts(write("/ac"), write("/bc"))
        .rejects(write("/ab"), write("/c"), write("/acx"), write("/acy"));
  }

  @Test
  void aGapAlwaysPasses() {
    assertThat(new EventFilter().require(event -> false)).accepts(Event.lost(1, Origin.UNKNOWN));
  }

  @Test
  void eitherPathCountsButNotARelativeTarget() {
    assertThat(having("a"))
        .accepts(event(Operation.RENAME, "/a", "/b"), event(Operation.RENAME, "/b", "/a"))
        .rejects(event(Operation.SYMLINK, "/b", "a"));
  }
}
