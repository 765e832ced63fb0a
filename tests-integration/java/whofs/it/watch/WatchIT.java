package whofs.it.watch;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Actor;
import whofs.it.support.Json;
import whofs.it.support.Log;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.User;
import whofs.it.support.Watch;

/** What root's {@code whofs watch} logs of a tree and of single files. */
@Tag(Tags.OLD_KERNEL_FULL)
final class WatchIT {
  @RegisterExtension static final Sandbox BOX = new Sandbox();

  private static Shell shell;
  private static Path tree;
  private static Actor actor;
  private static Watch watch;

  @BeforeAll
  static void watchATreeAndTwoFiles() {
    shell = BOX.namespace();
    Path top = Watch.quietDirectory(shell);
    tree = top.resolve("tree");
    String layout =
        """
        mkdir -p tree/{sub,nested,leaving} out/arriving/deep bound etc
        mount -n -t tmpfs tmpfs tree/nested
        mount -n --bind tree/sub bound
        echo text | tee tree/{used,linked,early,doomed,sub/f} etc/{rotated,replaced,other}
        cp /bin/true tree/program
        ln tree/linked etc/replaced out
        chown -R $1 .
        """;
    shell.in(top).sh(layout, User.FIRST.owner()).ok();
    actor = new Actor(shell.as(User.FIRST), tree);
    actor.run("early, doomed = open('early', O_WRONLY), open('doomed', O_WRONLY)");
    watch = Watch.start(shell.in(top), "tree", "etc/rotated", "etc/replaced");
  }

  @AfterAll
  static void endsWithTheTopWritersAndNoOtherWarningThanOfNewDirectories() {
    String said = watch.end().err();
    assertThat(said).contains("Top writers", Actor.NAME);
    assertThat(said.lines())
        .filteredOn(line -> line.contains("warning"))
        .allMatch(line -> line.contains("in a new directory"));
  }

  @Test
  @Tag(Tags.OLD_KERNEL)
  void aWriteIsAnOpenAWriteAndACloseWithTheirProcess() {
    List<Json> events = actor.eventsOf(watch.log(), "append('used')");

    assertThat(events)
        .map(actor::summary)
        .containsExactly("open used", "write used", "release used");
    assertThat(events)
        .allMatch(actor::isNamedBy)
        .allMatch(event -> event.has("uid", User.FIRST.uid()) && event.has("gid", User.FIRST.gid()))
        .allMatch(event -> event.has("via", "fanotify"));
    assertThat(events.get(2).has("writable", true)).isTrue();
  }

  @Test
  void aReadersCloseIsToldFromAWriters() {
    List<Json> events =
        actor.eventsOf(watch.log(), "fd = open('used', O_RDONLY); read(fd, 1); close(fd)");

    assertThat(events)
        .map(actor::summary)
        .containsExactly("open used", "read used", "release used");
    assertThat(events).noneMatch(event -> event.has("writable", true));
  }

  @Test
  void runningAProgramIsMarked() {
    assertThat(actor.eventsOf(watch.log(), "system('./program')"))
        .anyMatch(
            event ->
                event.is("open", tree.resolve("program")) && event.has("flags", "O_RDONLY|O_EXEC"));
  }

  @Test
  @Tag(Tags.OLD_KERNEL)
  void eachChangeOfNamesIsOneEvent() {
    assertThat(logged("mknod('a')")).containsExactly("create a");
    assertThat(logged("chmod('a', 0o640)")).containsExactly("setattr a");
    assertThat(logged("rename('a', 'sub/b')")).containsExactly("rename a sub/b");
    assertThat(logged("link('sub/b', 'c')")).containsExactly("link c sub/b");
    assertThat(logged("unlink('c')")).containsExactly("unlink c");
    assertThat(logged("symlink('sub/b', 'd')")).containsExactly("symlink d sub/b");
    assertThat(logged("mkfifo('e')")).containsExactly("mknod e");
  }

  @Test
  void aDirectoryIsToldFromAFile() {
    for (String step :
        List.of("mkdir('dir')", "chmod('dir', 0o700)", "rename('dir', 'dir2')", "rmdir('dir2')")) {
      assertThat(actor.eventsOf(watch.log(), step))
          .as(step)
          .singleElement()
          .matches(event -> event.has("directory", true));
    }
    assertThat(logged("listdir('sub')"))
        .containsOnly("opendir sub", "readdir sub", "releasedir sub");
    assertThat(actor.eventsOf(watch.log(), "chmod('used', 0o644)"))
        .singleElement()
        .matches(event -> !event.has("directory", true));
  }

  @Test
  void everyRouteToAFileIsSeenOnceUnderItsWatchedName() {
    assertThat(logged("write(early, b'x')")).containsExactly("write early");
    assertThat(logged("append('../out/linked')")).containsOnlyOnce("write linked");
    assertThat(logged("append('../bound/f')")).containsOnlyOnce("write sub/f");
    assertThat(logged("append('nested/f')")).containsOnlyOnce("write nested/f");
    assertThat(logged("unlink('doomed')")).containsExactly("unlink doomed");
    assertThat(logged("write(doomed, b'x')")).containsExactly("write doomed");
  }

  @Test
  void aWriteInNewDirectoriesIsSeenEvenIfAllIsGoneBeforeItIsRead() {
    int start = actor.mark(watch.log());
    watch.whileStopped(
        () ->
            actor.run(
                "makedirs('n/e/w'); append('n/e/w/f'); unlink('n/e/w/f'); removedirs('n/e/w')"));

    int end = actor.mark(watch.log());
    watch.log().awaitEvent(event -> event.has("op", "lost"));
    assertThat(watch.log().events().subList(start + 1, end))
        .filteredOn(event -> !event.has("op", "lost"))
        .allMatch(actor::isNamedBy)
        .map(actor::summary)
        .containsExactlyInAnyOrder(
            "mkdir n",
            "mkdir n/e",
            "mkdir n/e/w",
            "create n/e/w/f",
            "write n/e/w/f",
            "release n/e/w/f",
            "unlink n/e/w/f",
            "rmdir n/e/w",
            "rmdir n/e",
            "rmdir n");
  }

  @Test
  void directoriesAreFollowedInAndAboutAndLeftWhenTheyGo() {
    assertThat(logged("rename('../out/arriving', 'in')"))
        .containsExactly("rename ../out/arriving in");
    assertThat(logged("append('in/deep/f')")).contains("open in/deep/f", "write in/deep/f");
    assertThat(logged("rename('in', 'sub/in')")).containsExactly("rename in sub/in");
    assertThat(logged("append('sub/in/deep/f')")).contains("write sub/in/deep/f");
    assertThat(logged("rename('leaving', '../out/left')"))
        .containsExactly("rename leaving ../out/left");
    assertThat(logged("append('../out/left/f')")).isEmpty();
  }

  @Test
  void aBusyFileFromOutsideIsHeardOnceItMovesIn() {
    for (int i = 0; i < 6; i++) {
      assertThat(logged("append('../out/busy')")).isEmpty();
    }
    assertThat(logged("rename('../out/busy', 'busy')")).containsExactly("rename ../out/busy busy");
    assertThat(logged("append('busy')")).contains("write busy");
  }

  @Test
  void aRotatedFileIsFollowedAndSoIsItsSuccessor() {
    assertThat(logged("rename('../etc/rotated', '../etc/rotated.1')"))
        .containsExactly("rename ../etc/rotated ../etc/rotated.1");
    assertThat(logged("append('../etc/rotated')"))
        .contains("create ../etc/rotated", "write ../etc/rotated");
    assertThat(logged("append('../etc/rotated.1')")).contains("write ../etc/rotated.1");
    assertThat(logged("append('../etc/other')")).isEmpty();
  }

  @Test
  void aFileIsFollowedUnderAnotherNameAndAcrossItsReplacement() {
    assertThat(logged("append('../out/replaced')")).containsOnlyOnce("write ../etc/replaced");
    assertThat(logged("append('../etc/new'); rename('../etc/new', '../etc/replaced')"))
        .containsExactly("rename ../etc/new ../etc/replaced");
    assertThat(logged("append('../etc/replaced')")).containsOnlyOnce("write ../etc/replaced");
    assertThat(logged("unlink('../etc/replaced')")).containsExactly("unlink ../etc/replaced");
    assertThat(logged("append('../etc/replaced')")).containsOnlyOnce("write ../etc/replaced");
  }

  @Test
  void filtersApplyToATextLogThatLiesInTheTreeAndLeavesItselfOut() {
    Path directory = Watch.quietDirectory(shell);
    Actor wanted = new Actor(shell.as(User.FIRST), directory);
    Actor unwanted = new Actor(shell.as(User.SECOND), directory);
    String options = "--op write --include *.log --exclude-uid " + User.SECOND.uid();
    Watch filtered =
        Watch.of(
            shell,
            shell
                .in(directory)
                .start(shell.launcher(), "watch", "-l", "who.log", options.split(" "), "."));
    Log log = new Log(() -> shell.run("cat", directory.resolve("who.log")).ok().out());

    unwanted.run("append('theirs.log')");
    wanted.run("append('a.txt'); append('a.log')");
    log.awaitMessage("write to " + directory + "/a.log");
    wanted.run("append('b.log')");
    log.awaitMessage("write to " + directory + "/b.log");
    filtered.end();

    assertThat(log.messages()).contains("1 bytes added to " + directory + "/a.log");
    assertThat(log.lines())
        .hasSize(4)
        .allMatch(line -> line.pid() == wanted.pid() && line.comm().equals(Actor.NAME));
  }

  private static List<String> logged(String statements) {
    return actor.summaryOf(watch.log(), statements);
  }
}
