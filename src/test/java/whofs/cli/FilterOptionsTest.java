package whofs.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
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

  private final List<String> warnings = new ArrayList<>();

  private Predicate<Event> filter(String arguments) {
    return filter(arguments, "/srv");
  }

  private Predicate<Event> filter(String arguments, String watched) {
    String[] words =
        Main.withListsJoined(List.of(arguments.split(" "))).stream()
            .map(word -> word.replace('_', ' '))
            .toArray(String[]::new);
    return CommandLine.populateCommand(new FilterOptions(), words)
        .build(
            new PathFilters(
                List.of("/srv"), List.of(watched), List.of("/etc/link"), warnings::add));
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
      --include *.{log,txt}; write read rename
      --op write, read; write read
      --op=write, read, close; write read release
      --pid 1,_2; write read
      --uid 1000,_root; write read
      --comm sh,_cat; write read
      --under sh,_cat; write read
      --perm w,_r; write read rename
      --exclude-comm sh, cat; rename release
      --include *.log --uid 0; write
      """)
  void keepsTheEventsThatMatch(String arguments, String kept) {
    Predicate<Event> filter = filter(arguments);
    assertThat(EVENTS.keySet())
        .filteredOn(name -> filter.test(EVENTS.get(name)))
        .containsExactlyInAnyOrder(kept.split(" "));
    assertThat(warnings).isEmpty();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = ';',
      textBlock =
          """
      --include /var/log/*.log; can never match, since it is outside /srv
      --exclude /srv2; can never match
      --include ~/x; can never match
      --include ../x; can never match
      --exclude Smith,_John; is also read as a list
      --include .*\\.log; use --include-regex
      --include .*.log; matches only names that start with a dot
      --exclude d/.*log; matches only names that start with a dot
      --include-regex ^/srv2/x; --include-regex '^/srv2/x' can never match, since it is outside /srv
      --exclude-regex ^/var/.*gz$; can never match
      --include *.log,; matches only names that end in a comma
      --exclude ^tmp; use --exclude-regex
      --include (a|b).log; looks like a regular expression
      --exclude /srv; --exclude /srv hides everything under /srv
      --exclude-regex sr; hides everything under /srv
      """)
  void warnsOfAFilterThatCannotDoWhatIsMeant(String arguments, String warning) {
    filter(arguments);

    assertThat(warnings).singleElement().asString().contains(warning);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = ';',
      textBlock =
          """
      --exclude *.log; --exclude '*.log' hides /srv/a.log
      --include *.conf; --include '*.conf' does not match /srv/a.log
      --include-regex ^/var; does not match /srv/a.log
      """)
  void warnsOfAFilterThatHidesTheWatchedFile(String arguments, String warning) {
    filter(arguments, "/srv/a.log");

    assertThat(warnings).singleElement().asString().contains(warning);
  }

  @Test
  void oneInclusionThatMatchesTheWatchedFileIsEnough() {
    filter("--include *.conf --include *.log --exclude *.gz", "/srv/a.log");

    assertThat(warnings).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "/srv/a",
        "/s*/a",
        "/**/a",
        "/{var,srv}/a",
        "/etc/link",
        ".*.swp",
        "[.]*rc",
        "a.*",
        "c++",
        "*/.*/*",
        "Smith\\,_John",
        "./x",
        "srv"
      })
  void acceptsASoundGlobInSilence(String glob) {
    filter("--include " + glob + " --exclude " + glob);

    assertThat(warnings).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "^/s",
        "^/srv/a",
        "^/srvx?/a",
        "^/x*srv",
        "^/(var|srv)",
        "^/var|srv",
        "^/.rv",
        "/var",
        "^/etc/link"
      })
  void acceptsARegexThatMayMatchInSilence(String regex) {
    filter("--include-regex " + regex);

    assertThat(warnings).isEmpty();
  }

  @ParameterizedTest
  @CsvSource({
    "tmp, /var/tmp/app/f, /var/tmp",
    "tmp, /tmp/f, /tmp",
    "tmp, /tmp/app/f, /tmp",
    "tmp, /srv/app/tmp/f,",
    "tmp, /srv/tmp,",
    "/var/tmp, /var/tmp/app/f,"
  })
  void warnsOnceOfAGlobThatHidesAHighDirectoryOfALog(String glob, String path, String hidden) {
    Predicate<Event> filter =
        CommandLine.populateCommand(new FilterOptions(), "--exclude", glob)
            .build(PathFilters.forLogs(warnings::add));
    Event below = event(Event.of(Operation.WRITE, path), 1, "sh", 0);

    assertThat(filter).accepts(EVENTS.get("write")).rejects(below, below);
    assertThat(warnings)
        .hasSize(hidden == null ? 0 : 1)
        .allMatch(text -> text.contains("everything under " + hidden + ";"));
  }

  @Test
  void aListThatEndsInACommaLeavesThePathAndTheOptionsAlone() {
    for (String next : List.of("/srv", "./new", "-f", "pom.xml")) {
      assertThat(Main.withListsJoined(List.of("--pid", "1,", next))).hasSize(3);
    }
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
