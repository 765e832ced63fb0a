package whofs.it.report;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;

/** {@code whofs search}: filters, conversion, pipes and following. */
final class SearchIT {
  private static final Path SAMPLES = Sandbox.CHECKOUT.resolve("src/test/resources/logs");
  private static final Path TEXT = SAMPLES.resolve("whofs-0.1.log");
  private static final Path JSON = SAMPLES.resolve("whofs-0.1.jsonl");

  @RegisterExtension final Sandbox box = new Sandbox();

  private Shell shell() {
    return box.shell().env("TZ", "UTC");
  }

  @Test
  void printsMatchingLinesAsTheyAre() {
    Path log = SAMPLES.resolve("loggedfs-0.9.log");

    Result found = shell().whofs("search", "--op", "write,release", "--include", "hard", log);

    assertThat(found.lines())
        .hasSize(5)
        .isEqualTo(shell().run("grep", "-E", "(bytes .*|release )/srv/logs/hard", log).lines());
    assertThat(found.err()).isEmpty();
  }

  @Test
  void selectsByTimeAndKey() {
    String day = "2026-12-21 ";
    Object[] span = {"--since", day + "03:40:06", "--until", day + "03:40:08", "--format", "json"};

    assertThat(Json.lines(shell().whofs("search", span, "--key", "audit", JSON).text()))
        .extracting(event -> event.text("op"))
        .containsExactly("fsync", "flush", "release");
    assertThat(shell().whofs("search", span, "--key", "audit", TEXT).hasStatus(1).err())
        .contains("no event has a key");
    assertThat(shell().whofs("search", "--since", "soon", TEXT).hasStatus(2).err())
        .contains("'soon' is not a time");
    assertThat(shell().whofs("search", "--until", "14", TEXT).ok().err())
        .contains("--until 14 is taken as so many seconds ago");
  }

  @Test
  void leavesOutCommandLinesOnRequest() {
    assertThat(shell().whofs("search", "--format", "json", JSON).ok().out())
        .contains("\"cmdline\"");
    assertThat(shell().whofs("search", "--format", "json", "--no-cmdline", JSON).ok().out())
        .contains("\"exe\"")
        .doesNotContain("\"cmdline\"");
  }

  @Test
  void aGapIsShownButIsNotAMatch() {
    assertThat(shell().whofs("search", "--comm", "nobody", TEXT).hasStatus(1).out())
        .hasLineCount(1)
        .contains("12 events lost");
    assertThat(shell().whofs("search", "--op", "lost", TEXT).lines()).hasSize(1);
  }

  @Test
  void convertsBothWays() {
    List<String> text = shell().run("grep", "-v", "warning: ", TEXT).lines();

    assertThat(shell().whofs("search", JSON).lines()).isEqualTo(text);
    assertThat(shell().sh("$WHOFS search --format json $1 | gzip | $WHOFS search -", TEXT).lines())
        .isEqualTo(text);
  }

  @Test
  void noEscapeReachesTheTerminal() {
    Path log = box.file("hostile.log");
    String write =
        """
        printf '2026-12-21 03:40:33,428 INFO [default] unlink /\\033]0;x\\a\\233 {SUCCESS} ' >$1
        printf '[ pid = 1 \\033[2J uid = 0 ]\\n' >>$1
        printf '{"time":"2026-12-21T03:40:34Z","op":"read","path":"/\\302\\233\\177"}\\n' >>$1
        """;
    shell().sh(write, log).ok();

    for (String format : List.of("text", "json")) {
      assertThat(shell().whofs("search", "--format", format, log).lines())
          .hasSize(2)
          .allMatch(line -> line.matches("[ -~\uFFFD]+"));
    }
  }

  @Test
  void endsQuietlyWhenHeadHasEnough() {
    String endless = "$WHOFS search <(yes \"$(head -1 $1)\") | head -1";

    for (String script : List.of(endless, "$WHOFS search --follow $1 | head -1")) {
      Result result = shell().sh(script, TEXT).ok();

      assertThat(result.out()).hasLineCount(1);
      assertThat(result.err()).isEmpty();
    }
  }

  @Test
  void followsALiveMountAcrossItsRotations() {
    Path logs = box.directory();
    Mount mount = shell().mount(logs, "--log-max-size", "4K", "--log-keep", 50, "--op", "write");
    Child search =
        shell().start(Sandbox.LAUNCHER, "search", "--follow", "--format=json", mount.logFile());
    shell().sh("echo >$1/first", logs).ok();
    search.awaitOut("/first");

    shell().sh("for i in {1..100}; do echo; done >$1/a; echo >$1/last", logs).ok();

    search.awaitOut("/last");
    shell().signal("INT", search.pid());
    Result ended = search.finish().ok();
    assertThat(Json.lines(ended.out()))
        .filteredOn(event -> event.is("write", logs + "/a"))
        .extracting(event -> event.number("offset"))
        .hasSize(100)
        .isSorted()
        .doesNotHaveDuplicates();
    assertThat(ended.err()).isEmpty();
    assertThat(Path.of(mount.logFile() + ".2")).exists();
  }

  @Test
  void readsWhatOtherToolsMakeOfALog() {
    String clean = shell().whofs("search", TEXT).ok().out();
    for (String tool :
        List.of("xz -c", "zstd -c", "bzip2 -c", "tac", "grep -Hn --color=always pid")) {
      Result found = shell().sh(tool + " $1 | $2 search -", TEXT, shell().launcher()).ok();

      assertThat(found.lines())
          .isEqualTo(
              clean
                  .lines()
                  .filter(line -> !tool.startsWith("grep") || line.contains("pid"))
                  .toList());
    }
  }

  @Test
  void saysWhichFilterDroppedEverything() {
    assertThat(
            shell()
                .whofs("search", "--exclude", "srv", "--op", "write,", "unlink", TEXT)
                .hasStatus(1)
                .err())
        .contains("--op write,unlink dropped", "--exclude srv dropped", "also matches /srv,");
  }
}
