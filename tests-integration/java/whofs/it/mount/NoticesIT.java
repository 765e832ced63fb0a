package whofs.it.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Child;
import whofs.it.support.InotifyWatcher;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.User;
import whofs.it.support.Wait;

/** What a mount says at its start of the boundary, and of those who watch the tree already. */
final class NoticesIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void theBoundaryIsOnePlainLine() {
    String said = box.shell().mount(box.directory()).launcher().err();

    assertThat(said.lines().filter(line -> line.contains("boundary")))
        .singleElement()
        .satisfies(line -> assertThat(line).contains("rsync -x", "'whofs watch' needs no mount"));
    assertThat(said).doesNotContain("warning", "inotify", "nested");
  }

  @Test
  void aNestedFilesystemIsNamedSinceItsBoundaryVanishes() {
    Shell root = box.namespace();
    Path tree = box.directory();
    String script =
        """
        mkdir $1/covered; mount -n -t tmpfs tmpfs $1/covered; mount -n -t tmpfs tmpfs $1
        mkdir $1/home $1/bound; mount -n --bind $1/bound $1/bound; mount -n -t tmpfs tmpfs $1/home
        """;
    root.sh(script, tree).ok();

    assertThat(root.mount(tree).launcher().err())
        .contains("'rm --one-file-system'", "go into them: " + tree + "/home\n");
  }

  /** Root finds a watched inode by its handle, and anyone else by a search. */
  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void thoseWhoWatchTheTreeAreNamedAndNoOthers(boolean asRoot) {
    User user = asRoot ? User.ROOT : User.FIRST;
    Shell shell = box.namespace().as(user);
    Path home = box.directoryOf(user);
    Path tree = home.resolve("tree");
    shell
        .in(home)
        .sh("mkdir -p tree/a/b tree2; touch tree/a/log tree/a/b/f tree2/f; ln tree/a/b/f link")
        .ok();
    Child tail = shell.start("tail", "-f", tree.resolve("a/log"));
    Wait.until(
        () -> assertThat(shell.sh("cat /proc/$1/fdinfo/*", tail.pid()).out()).contains("wd:"));
    Child top = InotifyWatcher.on(shell, home, tree);
    Child deep = InotifyWatcher.on(shell, tree.resolve("a/b"), home.resolve("tree2"));
    Child linked = InotifyWatcher.on(shell, home.resolve("link"));
    InotifyWatcher.on(shell, home, home.resolve("tree2"), home.resolve("tree2/f"));

    Mount mount = shell.mount(tree);

    assertThat(watchersNamedBy(mount))
        .containsExactlyInAnyOrder(
            tree + "/a/log (tail, pid " + tail.pid() + ")",
            tree + " (python3, pid " + top.pid() + ")",
            tree + "/a/b (python3, pid " + deep.pid() + ")",
            tree + "/a/b/f (python3, pid " + linked.pid() + ")");
  }

  @Test
  void aWatchCountsOnANestedFilesystemButNotForItsInodeNumberAlone() {
    Shell root = box.namespace();
    Path tree = box.directory();
    Path other = box.directory();
    String script =
        """
        for top; do mount -n -t tmpfs tmpfs $top; mkdir $top/twin $top/nested; done
        mount -n -t tmpfs tmpfs $1/nested; mkdir $1/nested/d
        test $(stat -c %i $1/twin) = $(stat -c %i $2/twin)
        """;
    root.sh(script, tree, other).ok();
    Child nested = InotifyWatcher.on(root, tree.resolve("nested/d"));
    InotifyWatcher.on(root, other, other.resolve("twin"));

    assertThat(watchersNamedBy(root.mount(tree)))
        .containsExactly(tree + "/nested/d (python3, pid " + nested.pid() + ")");
  }

  private static List<String> watchersNamedBy(Mount mount) {
    Matcher line =
        Pattern.compile("whofs: already watching with inotify: (.*); an earlier 'tail -F'")
            .matcher(mount.launcher().err());
    assertThat(line.find()).as(mount.launcher().err()).isTrue();
    return List.of(line.group(1).split("(?<=\\)), "));
  }
}
