package whofs.it.tail;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import whofs.it.support.Json;
import whofs.it.support.Shell;
import whofs.it.support.Watch;

/**
 * A running {@code whofs tail} that logs JSON. Its sandbox kills it, if the test does not end it.
 */
record Tail(Watch watch) {
  static Tail start(Shell shell, Object... arguments) {
    return new Tail(
        Watch.of(shell, shell.start(shell.launcher(), "tail", "--format", "json", arguments)));
  }

  /** The pids that an event gives for its writer: one, those of the candidates, or none. */
  static List<Long> writersOf(Json event) {
    return event.number("pid") != null
        ? List.of(event.number("pid"))
        : event.objects("candidates").stream().map(each -> each.number("pid")).toList();
  }

  /** Waits for this line, and returns its event. */
  Json await(String line) {
    return watch.log().awaitEvent(event -> event.has("line", line));
  }

  /** Ends it, and returns all its lines. Fails if anything was lost. */
  List<String> end() {
    watch.end();
    List<Json> events = watch.log().events();
    assertThat(events).allMatch(event -> event.has("op", "write"));
    return events.stream().map(event -> event.text("line")).toList();
  }
}
