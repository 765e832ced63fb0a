package whofs.it.control;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.parallel.Isolated;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Child;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Skips;
import whofs.it.support.StalledLog;
import whofs.it.support.Wait;

/**
 * A new mount gets the lowest free id and device number, so those of one that has just gone. The
 * end of that one must leave it alone. Mounts of other tests would take the numbers first.
 */
@Isolated
final class SuccessorsIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  private Shell shell;
  private Path spare;

  /** A server's private copy of the real mount takes an id too, so a lower one is kept for it. */
  @BeforeEach
  void keepAnId() {
    shell = box.shell();
    spare = box.directory();
    shell.sh("mount --bind $1 $1", spare).ok();
  }

  @Test
  void aLateServerSparesTheNextMountOfItsDirectory() {
    Path directory = box.directory();
    Mount first = shell.mount(directory);
    String numbers = numbersOf(directory);
    shell.signal("STOP", first.serverPid());
    shell.sh("umount -c -i $1", directory).ok();

    mountSuccessor(directory);
    boolean hasSameNumbers = numbersOf(directory).equals(numbers);
    shell.signal("CONT", first.serverPid());
    first.awaitServerExit();

    assertThat(shell.isMounted(directory)).isTrue();
    Skips.onRace(!hasSameNumbers, "something else on this machine took the numbers");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aLateUnmountCommandSparesTheNextMount(boolean isSameDirectory) {
    StalledLog log = new StalledLog(box);
    Mount first = shell.mount(box.directory(), "-l", log.path()).allowWarning("lost|stalled");
    log.fill(first);
    String numbers = numbersOf(first.path());
    Child command = shell.start(shell.launcher(), "unmount", first.path());
    Wait.until(() -> assertThat(shell.isMounted(first.path())).isFalse());
    shell.signal("STOP", command.pid());

    Path other = isSameDirectory ? first.path() : box.directory();
    mountSuccessor(other);
    boolean hasSameNumbers = numbersOf(other).equals(numbers);
    shell.signal("CONT", command.pid());
    String said = command.finish().ok().err();
    log.resume();

    assertThat(shell.isMounted(other)).isTrue();
    assertThat(said).contains("whofs: unmounted " + first.path() + "\n");
    Skips.onRace(!hasSameNumbers, "something else on this machine took the numbers");
  }

  @Test
  void anAbortedMountIsStillGivenBack() {
    Mount mount = shell.mount(box.directory());
    shell.sh("umount $1", spare).ok();

    // The working directory keeps the mount busy, so this only ends its connection.
    shell.sh("cd $1; ! umount -f $1", mount.path()).ok();

    mount.awaitServerExit();
    assertThat(shell.isMounted(mount.path())).isFalse();
  }

  private void mountSuccessor(Path directory) {
    shell.sh("umount $1", spare).ok();
    shell.mount(directory);
  }

  private String numbersOf(Path directory) {
    return shell
        .sh("awk -v p=$1 '$5 == p { print $1, $3 }' /proc/self/mountinfo", directory)
        .text();
  }
}
