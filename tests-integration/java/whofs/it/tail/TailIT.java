package whofs.it.tail;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Actor;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Log;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.User;
import whofs.it.support.Wait;
import whofs.it.support.Watch;

/** {@code tail}, {@code --grep} and {@code --data} without eBPF. */
final class TailIT extends TailCases {
  @Override
  String source() {
    return "fanotify";
  }

  @Test
  void twoWritersBetweenTwoLooksAreBothCandidates() {
    Actor other = new Actor(shell, top);
    Tail tail = follow(file);
    tail.watch()
        .whileStopped(
            () -> {
              actor.run("write(f, b'one\\n')");
              other.run("write(open('log', O_WRONLY | O_APPEND), b'two\\n')");
            });

    assertThat(tail.end()).containsExactly("one", "two");
    assertThat(tail.watch().log().events())
        .allSatisfy(
            event -> assertThat(Tail.writersOf(event)).containsExactly(actor.pid(), other.pid()));
  }

  @Test
  void contentDrivesNoTerminalAndForgesNoLine() {
    Child tail =
        shell
            .start(shell.launcher(), "tail", "--source", source(), file)
            .awaitErr("Ctrl-C ends it");
    actor.run("write(f, b'\\x1b[2J\\rroot[1] | \\xff\\n' + b'x' * 20000 + b'\\n')");
    tail.awaitOut("[cut]");
    actor.run("write(f, b'a\\0b\\n')");

    assertThat(new Watch(shell, tail).end().lines())
        .map(line -> line.replaceFirst("^actor\\[" + actor.pid() + "] .*?\\| ", ""))
        .containsExactly(
            "\\x1b[2J\\x0droot[1] | \\xff", "x".repeat(16_384) + " [cut]", "(binary data)");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        ">out",
        "-l out",
        "> >(exec cat >out)",
        "> >(while read -r line; do /bin/echo \"$line\" >>out; done)"
      })
  void itsOwnOutputInTheTreeDoesNotLoop(String destination) {
    Watch tail =
        Watch.of(
            shell,
            shell.startSh("exec $1 tail --source fanotify . " + destination, shell.launcher()));
    for (String line : List.of("first", "second", "third")) {
      actor.run("write(f, b'" + line + "\\n')");
      Wait.until(() -> assertThat(shell.run("cat", "out").out()).contains(line));
    }
    tail.end();

    assertThat(shell.run("cat", "out").out()).containsOnlyOnce("first");
  }

  @Test
  void aUserGetsTheLinesThatTheyMayReadAndIsToldWhatIsUnknown() {
    shell.sh("install -m 600 /dev/null closed").ok();
    Tail tail = Tail.start(shell.as(User.FIRST), top);
    shell.sh("echo secret >>closed; echo open >>log").ok();

    assertThat(Tail.writersOf(tail.await("open"))).isEmpty();
    Result result = tail.watch().end();
    assertThat(result.out()).doesNotContain("secret");
    assertThat(result.err())
        .contains("cannot know who", "cannot read " + top + "/closed: Permission denied");
  }

  @ParameterizedTest
  @ValueSource(strings = {"text", "json"})
  void aMountLogsTheDataOfCallersAndBypassesForSearch(String format) {
    Path log = box.file("log");
    Mount mount =
        shell
            .mountWith(
                top,
                shell.in(box.root()).launcher(),
                "-f",
                "--data",
                "--format",
                format,
                "-l",
                log,
                top)
            .allowWarning(".*");
    actor.run("write(f, b'past the mount: hit\\nmiss\\n')");
    shell
        .sh("exec 3>$1; printf 'through it: h' >&3; printf 'it \\nmiss\\n' >&3", top.resolve("new"))
        .ok();
    Wait.until(() -> assertThat(log).content().contains("past the mount"));
    mount.unmount();

    assertThat(
            Json.lines(shell.whofs("search", "--grep", "hit", "--format", "json", log).ok().text()))
        .extracting(event -> event.text("path") + " " + event.text("line"))
        .containsExactlyInAnyOrder(file + " past the mount: hit", top + "/new through it: hit ");
  }

  @Test
  void aMountKeepsOnlyMatchingLines() {
    Path tree = top.resolve("tree");
    shell.run("mkdir", tree).ok();
    Path log = box.file("log");
    Mount mount =
        shell.mountWith(
            tree, shell.launcher(), "-f", "--grep", "^b", "--format", "json", "-l", log, tree);
    actor.run(
        "g = open('tree/g', O_WRONLY | O_CREAT); write(g, b'a\\nb1\\nc\\nb'); write(g, b'2\\n'); close(g)");
    mount.unmount();

    assertThat(Log.of(log).events())
        .allMatch(actor::isNamedBy)
        .extracting(event -> event.text("line") + "@" + event.number("offset"))
        .containsExactly("b1@2", "b2@7");
  }

  @Test
  void aPatternThatIsMalformedOrRunsAwayIsSaid() {
    assertThat(shell.whofs("tail", "--grep", "a(", file).hasStatus(2).err())
        .contains("bad regex 'a('");
    Tail tail = follow("--grep", "^(.*a){25}$", "--grep", "end", file);
    actor.run("write(f, b'a' * 60 + b'!\\nend\\n')");
    tail.await("end");

    assertThat(tail.watch().end().err()).contains("(.*a){25}");
  }

  @Test
  void aSenderPassesTheFiltersAndIsAddedUp() {
    Path log = box.file("log");
    shell.sh("echo 'while read line; do echo \"$line\"; done' | tee wanted.sh >other.sh").ok();
    Child wanted = shell.startSh("sh wanted.sh | tee -a log");
    Child other = shell.startSh("sh other.sh | tee -a log");
    Watch tail =
        Watch.of(
            shell,
            shell.start(
                shell.launcher(),
                "tail",
                "--source",
                source(),
                "--under",
                "wanted.sh",
                "--format",
                "json",
                "-l",
                log,
                file));
    wanted.send("from one");
    Log.of(log).awaitEvent(event -> event.has("line", "from one"));
    other.send("from the other").awaitOut("from the other");

    assertThat(tail.end().err())
        .containsPattern("Top senders:\n  sh wanted.sh, pid \\d+, uid 0, wrote 9 B");
    assertThat(shell.whofs("report", "--by", "sender", log).ok().out())
        .contains("\nwanted.sh\n")
        .doesNotContain("other.sh");
  }

  @Test
  void aDaemonThatHasOnlyInheritedThePipeIsNotTheSender() {
    Tail tail = follow(file);
    shell.startSh(
        "(sh -c 'sleep infinity & echo started'; exec >&-; : >go) | (until [ -e go ]; do sleep .05; done; exec tee -a log)");

    assertThat(tail.await("started").fields())
        .doesNotContainKey("sender")
        .containsKey("candidates");
    tail.end();
  }
}
