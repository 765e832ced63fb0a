package whofs.source.notify.tree;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

final class TreeTest {
  private final List<String> dropped = new ArrayList<>();
  private final Tree tree = new Tree(dropped::add);
  private final Directory root = tree.addRoot("root", "/r", null);

  @Test
  void aDirectoryNeverComesToLieWithinItself() {
    Directory outer = tree.enter("outer", new Dentry(root, "a"));
    Directory inner = tree.enter("inner", new Dentry(outer, "b"));

    tree.enter("outer", new Dentry(inner, "c"));

    assertThat(inner.path()).isEqualTo("/r/a/b");
  }

  @Test
  void aDirectoryNeedsAWalkUnlessItWasMarkedBeforeItMoved() {
    Dentry a = new Dentry(root, "a");
    Dentry b = new Dentry(root, "b");

    assertThat(tree.moveDirectory("d", null, a, "/r/a")).isTrue();
    Directory directory = tree.enter("d", a);
    assertThat(tree.moveDirectory("d", a, b, "/r/b")).isTrue();
    directory.marked(0);
    assertThat(tree.moveDirectory("d", b, a, "/r/a")).isFalse();
  }

  @Test
  void aRootIsFollowedOutOfItsPath() {
    Directory below = tree.enter("below", new Dentry(root, "a"));

    tree.moveDirectory("root", null, null, "/elsewhere");

    assertThat(below.path()).isEqualTo("/elsewhere/a");
  }

  @Test
  void removedDirectoriesKeepTheirPathsUntilManyMoreHaveGone() {
    for (int i = 0; i < 5000; i++) {
      tree.enter("d" + i, new Dentry(root, "a"));
      tree.markDeleted("d" + i);
    }

    assertThat(pathOf("d4999", "f")).isEqualTo("/r/a/f");
    assertThat(pathOf("d0", "f")).isNull();
    assertThat(dropped).startsWith("d0", "d1").doesNotContain("d4999");
  }

  @Test
  void aNamedFileIsFollowedThroughARotationAndItsNeighboursAreNot() {
    Directory logs = tree.addRoot("logs", "/logs", "app.log");
    KnownFile file = tree.addFile("f", new Dentry(logs, "app.log"));

    tree.moveFile("f", file.dentry(), "logs", "app.log.1");

    assertThat(file.dentry().path()).isEqualTo("/logs/app.log.1");
    assertThat(pathOf("logs", "app.log")).isEqualTo("/logs/app.log");
    assertThat(pathOf("logs", "other.log")).isNull();
  }

  @Test
  void aDirectoryGoesWithTheLastNameThatItWasWatchedFor() {
    Directory etc = tree.addRoot("etc", "/etc", "hosts");
    tree.addRoot("etc", "/etc", "passwd");

    assertThat(tree.removeName(etc, "hosts")).isFalse();
    assertThat(tree.removeName(etc, "passwd")).isTrue();
    assertThat(tree.roots()).containsExactly(root);
    assertThat(dropped).containsExactly("etc");
  }

  @Test
  void aSecondNameLeadsToTheSameFile() {
    KnownFile file = tree.addFile("f", new Dentry(root, "first"));

    assertThat(tree.addFile("f", new Dentry(root, "second"))).isSameAs(file);
    assertThat(file.dentry().path()).isEqualTo("/r/first");
  }

  @Test
  void aLateRemovalSparesTheFileThatHasTheNameByNow() {
    Dentry dentry = new Dentry(root, "f");
    KnownFile successor = tree.addFile("new", dentry);

    tree.removeFile(dentry, "old");

    assertThat(tree.fileAt(dentry)).isSameAs(successor);
  }

  @Test
  void aNewWalkStartsFromTheRootsAlone() {
    tree.addFile("f", new Dentry(tree.enter("d", new Dentry(root, "a")), "f"));

    tree.forgetAllBelowRoots();

    assertThat(pathOf("root", "a")).isEqualTo("/r/a");
    assertThat(pathOf("d", "f")).isNull();
    assertThat(tree.fileCount()).isZero();
  }

  private String pathOf(String directory, String name) {
    Dentry dentry = tree.dentryOf(directory, name);
    return dentry == null ? null : dentry.path();
  }
}
