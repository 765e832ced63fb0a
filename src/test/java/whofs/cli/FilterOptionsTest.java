package whofs.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import picocli.CommandLine;
import whofs.error.UserError;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;

class FilterOptionsTest {
  private static final Map<String, Event> EVENTS =
      Map.of(
          "write", event(Event.of(Operation.WRITE, "/srv/a.log"), 1, "sh", 0),
          "read", event(Event.of(Operation.READ, "/srv/d/b.txt").result("EIO"), 2, "cat", 1000),
          "rename",
              event(
                  Event.of(Operation.RENAME, "/srv/c").to("/srv/c.log"),
                  3,
                  "systemd-journal",
                  4294967294L),
          "release", event(Event.of(Operation.RELEASE, "/srv/d"), -1, null, -1));

  private static Event event(Event.Builder event, int pid, String comm, long uid) {
    return event.build(0, new Caller(pid, pid, comm, uid, uid, null), Origin.UNKNOWN);
  }

  private static Predicate<Event> filter(String arguments) {
    return CommandLine.populateCommand(new FilterOptions(), arguments.split(" "))
        .build(
            List.of("/srv"),
            warning -> {
              throw new AssertionError(warning);
            });
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = ';',
      textBlock =
          """
      --include *.log; write rename
      --include *.log --include *.txt --exclude c; write read
      --exclude d; write rename
      --include-regex /[[:alpha:]]\\.; write read rename
      --exclude-regex log$; read release
      --op write,close --op read; write release read
      --exclude-op write,read; rename release
      --perm w; write rename
      --perm ra; read
      --pid 1,2 --exclude-pid 2; write
      --uid root --uid 4294967294; write rename
      --exclude-uid 0,1000; rename release
      --comm systemd-journald; rename
      --exclude-comm sh --exclude-comm ca; read rename release
      --failed; read
      --include *.log --uid 0; write
      """)
  void keepsTheEventsThatMatch(String arguments, String kept) {
    Predicate<Event> filter = filter(arguments);
    assertThat(EVENTS.keySet())
        .filteredOn(name -> filter.test(EVENTS.get(name)))
        .containsExactlyInAnyOrder(kept.split(" "));
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = ';',
      textBlock =
          """
      --op wirte; use any of
      --op write,; unknown operation
      --perm q; r, w, x and a
      --perm=; is empty
      --pid sh; use --comm
      --uid no-such-user; unknown user
      --include [a; never closed
      --include-regex *.log; for a glob
      --exclude-regex (; never closed
      """)
  void aBadValueIsAUsageErrorWithItsCure(String arguments, String message) {
    assertThatThrownBy(() -> filter(arguments))
        .isInstanceOfSatisfying(UserError.class, e -> assertThat(e.exitStatus()).isEqualTo(2))
        .hasMessageContaining(message);
  }
}
