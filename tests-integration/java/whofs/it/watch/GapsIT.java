package whofs.it.watch;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Actor;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Wait;
import whofs.it.support.Watch;

/** Changes that are easy to miss are logged under their true paths, or a loss is marked. */
final class GapsIT {
  @RegisterExtension static final Sandbox BOX = new Sandbox();

  private static Shell shell;
  private static Path tree;
  private static Actor actor;
  private static Watch fanotify;
  private static Watch inotify;

  @BeforeAll
  static void watchOneTreeInBothWays() {
    shell = BOX.namespace();
    Path top = Watch.quietDirectory(shell);
    tree = top.resolve("tree");
    String layout =
        """
        mkdir -p tree/{usb,later,stage,wanderer,ping,tick} out/source/{1..20}
        for directory in out/source/*; do install -m 4755 /dev/null $directory/f; done
        touch tree/linked
        mount -n -t tmpfs tmpfs tree/usb
        """;
    shell.in(top).sh(layout).ok();
    actor = new Actor(shell, tree);
    fanotify = Watch.start(shell, "--perm", "wa", tree);
    inotify = Watch.start(shell, "--perm", "wa", "--source", "inotify", tree);
  }

  @Test
  void attributesThatAreSetInNewDirectoriesAreLogged() {
    fanotify.whileStopped(() -> shell.in(tree).run("cp", "-a", "../out/source", "copy").ok());
    actor.mark(fanotify.log());

    for (int i = 1; i <= 20; i++) {
      Path file = tree.resolve("copy/" + i + "/f");
      assertThat(fanotify.log().events()).anyMatch(event -> event.is("setattr", file));
    }
  }

  @Test
  void aNewDirectoryIsWatchedThoughItsParentWasRenamedAtOnce() {
    unheard("mkdir('stage/conf'); append('stage/conf/f'); rename('stage', 'live')");

    awaitHeard("live/conf/f");
  }

  @Test
  void aDirectoryStaysWatchedAfterAMoveIntoANewOne() {
    unheard("mkdir('new'); append('f'); rename('wanderer', 'new/wanderer')");

    awaitHeard("new/wanderer/f");
  }

  @Test
  void mergedRenamesAreMarkedAndThePathComesRight() {
    int start = actor.mark(fanotify.log());
    unheard("rename('ping', 'pong'); rename('pong', 'ping'); rename('ping', 'pong')");

    awaitMarkerAfter(start, fanotify);
    awaitHeard("pong/f");
  }

  @Test
  void mergedRenamesAreMarkedThoughALaterOneHidesThem() {
    int start = actor.mark(fanotify.log());
    unheard(
        "rename('tick', 'tock'); rename('tock', 'tick'); rename('tick', 'tock');"
            + " append('tock/f'); rename('tock', 'last')");

    awaitMarkerAfter(start, fanotify);
    awaitHeard("last/f");
  }

  @Test
  void writesThroughALinkOutsideDoNotMuteAFile() {
    actor.run("link('linked', '../out/link')");
    keepBusy("../out/link");
    actor.run("unlink('../out/link')");

    assertThat(actor.summaryOf(fanotify.log(), "append('linked')")).contains("write linked");
  }

  @Test
  void aBusyFileOutsideIsHeardOnceItHasANameInside() {
    keepBusy("../out/busy");
    actor.run("link('../out/busy', 'busy')");

    assertThat(actor.summaryOf(fanotify.log(), "append('busy')")).contains("write busy");
  }

  @Test
  void filesystemsInsideCanBeUnmountedAndWhatTheyCoveredIsWatched() {
    int start = actor.mark(inotify.log());
    shell.run("mount", "-n", "-t", "tmpfs", "tmpfs", tree.resolve("later")).ok();
    awaitHeard("later/above", "usb/above");

    // A look at a file holds its filesystem for a moment.
    Wait.until(() -> shell.run("umount", "-n", tree.resolve("later")).ok());
    Wait.until(() -> shell.run("umount", "-n", tree.resolve("usb")).ok());
    keepBusy("later/beneath");

    awaitHeard("later/beneath", "usb/beneath");
    awaitMarkerAfter(start, inotify);
  }

  /** Writes of different processes do not merge, and whofs silences a file after a few. */
  private static void keepBusy(String name) {
    shell.in(tree).sh("for i in {1..8}; do (echo >>$1); done", name).ok();
    actor.mark(fanotify.log());
  }

  private static void unheard(String statements) {
    fanotify.whileStopped(() -> inotify.whileStopped(() -> actor.run(statements)));
  }

  private static void awaitMarkerAfter(int start, Watch watch) {
    Wait.until(
        () ->
            assertThat(watch.log().events().stream().skip(start))
                .anyMatch(event -> event.has("op", "lost")));
  }

  /** A watcher needs a moment to reach a place that it missed. */
  private static void awaitHeard(String... names) {
    for (String name : names) {
      for (Watch watch : List.of(fanotify, inotify)) {
        Wait.until(
            () ->
                assertThat(actor.summaryOf(watch.log(), "append('" + name + "')"))
                    .contains("write " + name));
      }
    }
  }
}
