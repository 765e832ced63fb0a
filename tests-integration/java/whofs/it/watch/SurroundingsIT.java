package whofs.it.watch;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Watch;

/** whofs gets on with what it was started in: pipes, sockets, locks, namespaces and time zones. */
final class SurroundingsIT {
  /**
   * Stores the watcher's output in the tree, as journald does. A child writes 30 files, each once
   * the one before has been logged, which leaves a loop the time to show.
   */
  private static final String JOURNAL =
      """
      import json, os, socket, subprocess, sys
      ours, theirs = socket.socketpair()
      command = [sys.argv[1], 'watch', '--format', 'json', '--op', 'write', '.']
      watcher = subprocess.Popen(command, stdout=theirs, stderr=subprocess.PIPE)
      next(line for line in watcher.stderr if b'Ctrl-C' in line)
      journal, lines = open('journal', 'ab', 0), ours.makefile('rb')
      for number in range(30):
          subprocess.run(['sh', '-c', f'echo >f{number}'], check=True)
          for line in lines:
              journal.write(line)
              print(line.decode(), end='')
              if json.loads(line).get('path', '').endswith(f'/f{number}'):
                  break
      watcher.terminate()
      print(watcher.stderr.read().decode(), file=sys.stderr)
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void outputThatIsStoredInTheTreeDoesNotFeedOnItself() {
    Shell shell = box.namespace();
    Path tree = Watch.quietDirectory(shell);

    Result result =
        shell.in(tree).run("unshare", "-n", "python3", "-ISuc", JOURNAL, shell.launcher());

    assertThat(Json.lines(result.text()))
        .filteredOn(event -> event.is("write", tree.resolve("journal")))
        .hasSizeBetween(1, 3);
    assertThat(result.err()).contains("journal may be where this output is stored");
  }

  @Test
  void aWatchEndsWithItsReaderThoughNothingMoreHappens() {
    Path tree = box.directory();
    Child pipeline = box.shell().startSh("\"$WHOFS\" watch --op mkdir $1 | head -1", tree);
    pipeline.awaitErr("Ctrl-C ends it");

    box.shell().run("mkdir", tree.resolve("once")).ok();

    assertThat(pipeline.finish().out()).hasLineCount(1).contains(tree + "/once");
  }

  @Test
  void aBackgroundMountLetsGoOfLocksAndPipesAndIsFoundFromAnotherNetwork() {
    Shell shell = box.namespace();
    Path tree = box.directory();
    Path lock = box.file("lock");
    String script = "exec 14>$0; flock 14; \"$@\" 3>&1 | cat";

    Mount mount =
        shell.mountWith(
            tree, "bash", "-ec", script, lock, shell.launcher(), "-l", box.file("who.log"), tree);

    shell.run("flock", "--nonblock", lock, "true").ok();
    assertThat(shell.run("unshare", "-n", shell.launcher(), "status").text())
        .containsPattern(tree + " +" + mount.serverPid() + " +mounted");
    shell.run("unshare", "-n", shell.launcher(), "unmount", tree).ok();
    mount.awaitServerExit();
  }

  /** Java's own reading of each of these differs from the C library's. */
  @ParameterizedTest
  @ValueSource(strings = {"GMT+3", "CET-1CEST,M3.5.0,M10.5.0/3", "<+0545>-5:45"})
  void timesAgreeWithDate(String zone) {
    Shell shell = box.shell().env("TZ", zone).in(box.directory());
    String script =
        """
        for day in 2026-01-15 2026-07-15; do
          echo "$day 12:00:00,000 INFO [default] write to /f {SUCCESS} [ pid = 1 sh uid = 0 ]" >>log
          date -d "$day 12:00" +%FT%T.%6N%:z
        done
        """;
    List<String> expected = shell.sh(script).lines();

    assertThat(shell.whofs("search", "--format", "json", "log").lines())
        .map(line -> Json.parse(line).text("time"))
        .isEqualTo(expected);
  }

  @Test
  void aWatchStampsItsEventsInTheZoneOfDate() {
    Shell shell = box.shell().env("TZ", "GMT+3");
    Path tree = box.directory();
    Watch watch = Watch.start(shell, tree);

    String offset = shell.sh("mkdir $1/d; date +%:z", tree).text();

    assertThat(watch.log().awaitEvent("mkdir", tree.resolve("d")).text("time")).endsWith(offset);
  }
}
