package whofs.it.who;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Actor;
import whofs.it.support.Json;
import whofs.it.support.Log;
import whofs.it.support.Processes;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Wait;
import whofs.it.support.Watch;

/** The options that wait for something rare, and act on it. */
final class TrapIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  private Shell shell;
  private Path directory;
  private Actor actor;

  @BeforeEach
  void prepare() {
    shell = box.namespace();
    directory = Watch.quietDirectory(shell);
    actor = new Actor(shell, directory);
  }

  @Test
  void onceEndsAfterTheFirstMatchingAction() {
    Who who = Who.start(shell, "--once", "--include", "wanted*", directory);
    actor.run("append('other'); append('wanted'); append('wanted-too')");

    assertThat(who.process().finish().lines())
        .singleElement()
        .asString()
        .contains("/wanted  actor[");
    assertThat(shell.whofs("who", "--once", "--duration", "1ms", directory).hasStatus(1).err())
        .contains("no matching action came");
  }

  @Test
  void aCommandGetsNamesAsDataAndIsNotRunForItsOwnWrites() {
    Path calls = box.file("calls");
    Path input = box.file("input");
    String command =
        "cat >>%s; echo x >>%s/own; printf '%%s|' \"$WHOFS_PATH\" \"$WHOFS_OP\" \"$WHOFS_PID\" \"$WHOFS_COMM\" \"$WHOFS_UID\" >>%s; echo >>%3$s"
            .formatted(input, directory, calls);
    Who who = Who.start(shell.in(directory), "--exec", command, directory);
    String hostile = "$(touch ran);`touch ran`\"' -x";
    actor.run("mkdir('''" + hostile + "''')");
    who.await(directory, "^created  own");
    actor.run("mkdir('last')");
    who.await(directory, "^created  last/");
    Result end = who.end();

    String rest = "|mkdir|" + actor.pid() + "|actor|0|";
    assertThat(Log.of(calls).rawLines())
        .containsExactly(directory + "/" + hostile + rest, directory + "/last" + rest);
    assertThat(Log.of(input).events())
        .map(event -> event.text("action") + " " + event.text("path"))
        .containsExactly("created " + directory + "/" + hostile, "created " + directory + "/last");
    shell.run("test", "-e", directory.resolve("ran")).hasStatus(1);
    assertThat(end.err()).containsPattern("whofs: \\d created");
  }

  @Test
  void fourCommandsRunAtOnceUntilTheirTimeIsUp() {
    Path started = box.file("started");
    // Each notes its child, and how many shells of earlier commands are alive.
    String command = "sleep 600 & echo $! $(pgrep -c -x -P $PPID sh) >>" + started + "; wait";
    Who who =
        Who.start(
            shell,
            "--exec",
            command,
            "--exec-timeout",
            Wait.scaled(Duration.ofMillis(1500)).toMillis() + "ms",
            directory);
    actor.run("for name in 'abcdef': mkdir(name)");
    Wait.until(() -> assertThat(Log.of(started).rawLines()).hasSize(6));

    assertThat(who.end().err()).contains("outlasted its time limit");
    List<String[]> notes =
        Log.of(started).rawLines().stream().map(line -> line.split(" ")).toList();
    assertThat(notes.stream().mapToInt(note -> Integer.parseInt(note[1])).max()).hasValue(4);
    Wait.until(
        () -> assertThat(notes).noneMatch(note -> Processes.isRunning(Long.parseLong(note[0]))));
  }

  @Test
  void aBackgroundWatchShowsInStatusAndKeepsItsDiffsInItsLog() {
    Path file = directory.resolve("f");
    Path log = box.file("night.log");
    actor.run("write(open('f', O_WRONLY | O_CREAT), b'old\\n')");
    Result start = shell.whofs("who", "-b", "--diff", "--format", "json", "-l", log, file).ok();
    shell.run("sed", "-i", "s/old/secret/", file).ok();

    assertThat(Log.of(log).awaitEvent("diff", file).text("diff")).endsWith("\n-old\n+secret\n");
    assertThat(shell.run("stat", "-c", "%a", log).text()).isEqualTo("600");
    Json status = rowsOf(file).get(0);
    assertThat(status.fields())
        .containsEntry("state", "watching")
        .containsEntry("log", log.toString());

    Result stop = shell.whofs("stop", file).ok();
    assertThat(stop.err()).contains("stopped watching " + file);
    assertThat(start.out() + start.err() + stop.out() + stop.err()).doesNotContain("secret");
    Wait.until(() -> assertThat(Processes.isRunning(status.number("pid"))).isFalse());
  }

  @Test
  void aStuckWatchIsListedAndEndedByAnyOfItsPaths() {
    Path second = Watch.quietDirectory(shell);
    shell.whofs("watch", "-b", "-l", box.file("two.log"), directory, second).ok();
    long pid = rowsOf(second).get(0).number("pid");
    shell.signal("STOP", pid);

    for (Path path : List.of(directory, second)) {
      Wait.until(
          () -> assertThat(rowsOf(path)).singleElement().matches(row -> row.has("state", "stuck")));
    }
    assertThat(shell.whofs("stop", "--force", second).ok().err())
        .contains("killed the watch with pid " + pid);
    Wait.until(() -> assertThat(Processes.isRunning(pid)).isFalse());
  }

  private List<Json> rowsOf(Path path) {
    return Json.lines(shell.whofs("status", "--format", "json").text()).stream()
        .filter(row -> row.has("path", path))
        .toList();
  }

  @Test
  void aBareWhoMountsOverADirectoryOfThatName() {
    Path parent = box.directory();
    Shell inside = shell.in(parent);
    assertThat(inside.whofs("who").hasStatus(2).err()).contains("PATH");

    inside.run("mkdir", "who").ok();
    inside.mountWith(parent.resolve("who"), inside.launcher(), "who");
    assertThat(inside.isMounted(parent.resolve("who"))).isTrue();
  }
}
