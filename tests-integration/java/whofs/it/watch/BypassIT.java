package whofs.it.watch;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Actor;
import whofs.it.support.Json;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.User;
import whofs.it.support.Watch;

/** Changes that go past a mount. The actor was inside first, so its relative paths all do. */
@Tag(Tags.OLD_KERNEL_FULL)
final class BypassIT {
  @RegisterExtension static final Sandbox BOX = new Sandbox();

  private static Shell shell;
  private static Path tree;
  private static Actor actor;
  private static Mount mount;

  @BeforeAll
  static void mountOverABusyDirectory() {
    shell = BOX.namespace();
    Path top = Watch.quietDirectory(shell);
    tree = top.resolve("tree");
    String layout =
        """
        mkdir -p tree/{sub,volume} out bound
        touch tree/{early,linked}
        truncate -s 4096 tree/mapped
        ln tree/linked out
        mount -n --bind tree/volume bound
        chown -R $1 .
        """;
    shell.in(top).sh(layout, User.FIRST.owner()).ok();
    actor = new Actor(shell.as(User.FIRST), tree);
    actor.run("early, sub, through = open('early', O_RDWR), open('sub', O_RDONLY), getcwd() + '/'");
    mount = shell.mount(tree, "--format", "json", "--perm", "wa", "--exclude", "*.tmp");
  }

  @Test
  void mountingNamesWhoAlreadyWrites() {
    assertThat(mount.launcher().err())
        .contains("already open for writing: " + tree + "/early (actor, pid " + actor.pid() + ")")
        .doesNotContain("missed");
  }

  @Test
  void aFileOpenedEarlier() {
    assertThat(bypasses("write(early, b'x')")).containsExactly("write early");
    assertThat(bypasses("ftruncate(early, 9)")).containsExactly("write early");
    assertThat(bypasses("fchmod(early, 0o600)")).containsExactly("setattr early");
  }

  @Test
  void aWorkingDirectoryInside() {
    assertThat(bypasses("append('a')")).containsExactly("create a", "write a");
    assertThat(bypasses("rename('a', 'sub/b')")).containsExactly("rename a sub/b");
    assertThat(bypasses("unlink('sub/b')")).containsExactly("unlink sub/b");
  }

  @Test
  void aDirectoryDescriptor() {
    assertThat(bypasses("write(open('c', O_WRONLY | O_CREAT, dir_fd=sub), b'x')"))
        .containsExactly("create sub/c", "write sub/c");
  }

  @Test
  void anEarlierBindMount() {
    assertThat(bypasses("append('../bound/d')"))
        .containsExactly("create volume/d", "write volume/d");
  }

  @Test
  void aHardLinkFromOutside() {
    assertThat(bypasses("append('../out/linked')")).containsExactly("write linked");
  }

  @Test
  void directoriesMadeLaterBeneathTheMount() {
    assertThat(bypasses("makedirs('n/e/w'); append('n/e/w/f')"))
        .containsExactly("mkdir n", "mkdir n/e", "mkdir n/e/w", "create n/e/w/f", "write n/e/w/f");
  }

  @Test
  void directoriesMadeAndRenamedThroughTheMount() {
    actor.run("makedirs(through + 'old/deep'); rename(through + 'old', through + 'renamed')");

    assertThat(bypasses("append('renamed/deep/f')"))
        .containsExactly("create renamed/deep/f", "write renamed/deep/f");
  }

  @Test
  void filtersHoldForBypassesToo() {
    assertThat(bypasses("append('e.tmp'); append('e')")).containsExactly("create e", "write e");
  }

  @Test
  void whatGoesThroughTheMountIsLoggedOnceAndNeverAsTheServer() {
    String work =
        "d = through + 'd'; mkdir(d); append(d + '/f'); chmod(d + '/f', 0o600); truncate(d + '/f', 0);"
            + " rename(d + '/f', d + '/g'); unlink(d + '/g'); rmdir(d)";

    assertThat(actor.eventsOf(mount.log(), work))
        .allMatch(event -> event.has("via", "fuse") && actor.isNamedBy(event))
        .map(actor::summary)
        .containsExactly(
            "mkdir d",
            "create d/f",
            "write d/f",
            "chmod d/f",
            "truncate d/f",
            "rename d/f d/g",
            "unlink d/g",
            "rmdir d");
    assertThat(mount.log().events()).noneMatch(event -> event.has("pid", mount.serverPid()));
  }

  @Test
  void aSharedMappingIsWrittenInTheNameOfItsOpenerWhoeverFlushesIt() {
    Path mapped = tree.resolve("mapped");
    actor.run(
        "fd = open(through + 'mapped', O_RDWR); pages = mmap.mmap(fd, 0); close(fd); pages[0] = 65");

    shell.run("sync", mapped).ok();

    Json write = mount.log().awaitEvent("write", mapped);
    actor.run("pages.close()");
    assertThat(write)
        .matches(actor::isNamedBy)
        .matches(event -> event.has("uid", User.FIRST.uid()));
    assertThat(shell.run("head", "-c", 1, mapped).text()).isEqualTo("A");
  }

  @Test
  void aUsersMountSaysWhatItWillMiss() {
    Mount own = shell.as(User.FIRST).mount(BOX.directoryOf(User.FIRST));

    assertThat(own.launcher().err())
        .contains("fanotify needs root", "bypass the mount will be missed");
  }

  private static List<String> bypasses(String statements) {
    List<Json> events = actor.eventsOf(mount.log(), statements);
    assertThat(events)
        .allMatch(actor::isNamedBy)
        .allMatch(event -> event.has("via", "fanotify") && event.has("uid", User.FIRST.uid()));
    return events.stream().map(actor::summary).toList();
  }
}
