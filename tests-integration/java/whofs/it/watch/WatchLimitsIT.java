package whofs.it.watch;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.it.support.Actor;
import whofs.it.support.Child;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.User;
import whofs.it.support.Wait;
import whofs.it.support.Watch;

/** What {@code whofs watch} says when it cannot see everything, or cannot start. */
final class WatchLimitsIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  @ParameterizedTest
  @CsvSource({"fanotify, true", "inotify, false"})
  void anOverflowIsMarkedAndWhatWasMadeInTheGapIsWatched(String facility, boolean asRoot) {
    Shell namespace = box.namespace();
    Path tree = Watch.quietDirectory(namespace);
    Shell shell = namespace.as(asRoot ? User.ROOT : User.FIRST);
    String queue = shell.run("cat", "/proc/sys/fs/" + facility + "/max_queued_events").text();
    Actor actor = new Actor(shell, tree);
    Watch watch = Watch.start(shell, "--exclude", "flood*", tree);

    watch.whileStopped(
        () -> actor.run("[mknod(f'flood{i}') for i in range(" + queue + ")]; mkdir('in-the-gap')"));

    assertThat(watch.log().awaitEvent(event -> event.has("op", "lost")).number("count"))
        .isPositive();
    watch.process().awaitErr("fs." + facility + ".max_queued_events");
    awaitLoggedWrite(watch, tree.resolve("in-the-gap/f"));
  }

  @ParameterizedTest
  @CsvSource({"true", "false"})
  void aReplacedTreeAndALaterMountAreTakenUp(boolean asRoot) {
    Shell namespace = box.namespace();
    Path tree = Watch.quietDirectory(namespace).resolve("tree");
    Shell shell = namespace.as(asRoot ? User.ROOT : User.FIRST);
    shell.run("mkdir", tree).ok();
    Watch watch = Watch.start(shell, tree);

    shell.sh("mv $1 $1.old; mkdir -p $1/later", tree).ok();
    watch.process().awaitErr(tree + " was replaced");
    awaitLoggedWrite(watch, tree.resolve("f"));
    awaitLoggedWrite(watch, tree.resolveSibling("tree.old/f"));

    namespace.run("mount", "-n", "-t", "tmpfs", "tmpfs", tree.resolve("later")).ok();
    awaitLoggedWrite(watch, tree.resolve("later/f"));
  }

  @Test
  void aFilesystemThatChangesUnseenGetsAWarning() {
    Result result = box.shell().whofs("watch", "--duration", "100ms", "/proc/self/mounts").ok();

    assertThat(result.err()).contains("is on proc", "not what the kernel");
  }

  @Test
  void runningOutOfWatchesNamesTheSysctlAndKeepsTheRest() {
    Path tree = box.directory();
    box.shell().sh("mkdir $1/{1..9}", tree).ok();

    Watch watch = Watch.of(box.shell(), watchWithAtMost(3, tree));

    assertThat(watch.process().err())
        .containsOnlyOnce("out of inotify watches")
        .contains("fs.inotify.max_user_watches");
    assertThat(new Actor(box.shell(), tree).summaryOf(watch.log(), "append('f')"))
        .contains("write f");
  }

  @Test
  void havingNoWatchAtAllIsAFailure() {
    Result result = watchWithAtMost(0, box.directory()).finish().hasStatus(1);

    assertThat(result.err()).contains("fs.inotify.max_user_watches").doesNotContain("Ctrl-C");
  }

  @Test
  void oneMissingPathStopsItAll() {
    Result result = box.shell().whofs("watch", box.directory(), "missing").hasStatus(2);

    assertThat(result.err()).hasLineCount(1).contains("missing: No such file or directory");
  }

  @ParameterizedTest
  @CsvSource({"mkdir", "touch"})
  void anUnreadablePathIsRefused(String maker) {
    Path closed = box.file("closed");
    box.shell().sh("umask 77; $1 $2", maker, closed).ok();

    Result result = box.shell().as(User.FIRST).whofs("watch", closed).hasStatus(1);

    assertThat(result.err()).hasLineCount(1).contains(closed + ": Permission denied", "sudo");
  }

  @Test
  void needsNoFuseAndEndsAfterItsDuration() {
    String script =
        "mount -n --bind /dev/null /dev/fuse; LD_DEBUG=files $WHOFS watch --duration 100ms $1";

    Result result = box.namespace().sh(script, box.directory()).ok();

    assertThat(result.err()).contains("whofs: watching", "libjvm").doesNotContain("libfuse");
  }

  /** Writes until it is heard, since the watcher needs a moment to reach a place that it missed. */
  private static void awaitLoggedWrite(Watch watch, Path file) {
    Wait.until(
        () -> {
          watch.shell().sh("echo x >>$1", file).ok();
          assertThat(watch.log().events()).anyMatch(event -> event.is("write", file));
        });
  }

  /** The limit is that of a new user namespace, where fanotify is not to be had either. */
  private Child watchWithAtMost(int watches, Path tree) {
    String script = "echo $1 >/proc/sys/user/max_inotify_watches; exec $0 watch --format json $2";
    return box.shell()
        .start(
            "unshare",
            "--map-root-user",
            "sh",
            "-ec",
            script,
            box.shell().as(User.FIRST).launcher(),
            watches,
            tree);
  }
}
