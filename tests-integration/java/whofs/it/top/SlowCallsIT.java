package whofs.it.top;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Actor;
import whofs.it.support.Json;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;

/** How long the calls through a mount took. */
final class SlowCallsIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void aWriteThatWaitedForAThawIsFoundByItsTime() {
    Path tree = box.directory();
    Path beside = box.directory();
    Shell shell = box.namespace();
    shell
        .sh(
            "truncate -s 16M $1; mkfs.ext4 -q $1; mount -n -o loop $1 $2; mount -n --bind $2 $3",
            box.file("image"),
            tree,
            beside)
        .ok();
    Mount mount = shell.mount(tree, "--format", "json");
    Actor actor = new Actor(shell, tree);
    actor.run("f = open('log', O_WRONLY | O_CREAT); write(f, b'quick'); fsync(f)");
    actor.run("import subprocess, threading");
    // The thaw comes from a timer, since the time is what is being tested.
    actor.run(
        ("freeze = lambda how: subprocess.run(['fsfreeze', how, '%s'], check=True); freeze('-f');"
                + " threading.Timer(1.5, freeze, ['-u']).start(); write(f, b'slow')")
            .formatted(beside));
    actor.mark(mount.log());

    assertThat(
            Json.lines(
                shell
                    .whofs(
                        "search",
                        "--op",
                        "write",
                        "--slower-than",
                        "1s",
                        "--format",
                        "json",
                        mount.logFile())
                    .text()))
        .singleElement()
        .matches(event -> event.has("size", 4) && event.number("micros") >= 1_000_000);
    assertThat(shell.whofs("search", "--format", "brief", mount.logFile()).text())
        .contains("1 sync", "a call took ");
  }

  @Test
  void aSourceWithoutTimesWarnsOfTheFilter() {
    assertThat(
            box.shell()
                .whofs("watch", "--slower-than", "1s", "--duration", "1ms", box.directory())
                .err())
        .contains("--slower-than");
  }
}
