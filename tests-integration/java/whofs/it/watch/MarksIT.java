package whofs.it.watch;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Actor;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Watch;

/** fanotify marks are limited for each user, so a mount spends none on what it sees anyway. */
final class MarksIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void renamesThroughTheMountTakeNoMark() {
    Path directory = box.directory();
    Actor beneath = new Actor(box.shell(), directory);
    Mount mount = box.shell().mount(directory, "--format", "json");
    beneath.mark(mount.log());
    List<String> before = marks(mount);

    box.shell().sh("cd $1; for i in {1..20}; do : >$i; mv $i $i.moved; done", directory).ok();
    beneath.mark(mount.log());

    assertThat(before).isNotEmpty();
    assertThat(marks(mount)).hasSameSizeAs(before);
  }

  /** Those on inodes, without the ones that only silence a file. */
  private List<String> marks(Mount mount) {
    String script = "grep -hs '^fanotify ino:' /proc/$1/fdinfo/* | grep -v ' mask:0 ' || true";
    return box.shell().sh(script, mount.serverPid()).lines();
  }

  @Test
  void aLargeTreeTakesABoundedNumberAndIsStillWatchedWhole() {
    Shell shell = box.namespace();
    Path directory = Watch.quietDirectory(shell);
    shell.in(directory).sh("seq 17000 | xargs mkdir").ok();
    Actor beneath = new Actor(shell, directory);
    Mount mount = shell.mount(directory, "--format", "json");

    List<String> logged =
        beneath.summaryOf(mount.log(), "for n in range(1, 17000, 100): chmod(str(n), 0o700)");

    assertThat(logged).hasSize(170).contains("setattr 1", "setattr 16901");
    assertThat(marks(mount)).hasSizeLessThanOrEqualTo(16_384);
  }
}
