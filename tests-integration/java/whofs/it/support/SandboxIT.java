package whofs.it.support;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The checks that end every test can fail, and the cleaning is done all the same. */
final class SandboxIT {
  @RegisterExtension final Sandbox own = new Sandbox();

  @Test
  void oneDescriptorIsEnoughForALeak() {
    Mount mount = own.shell().mountInForeground(own.directory());
    // The first count can include a file that the server reads at its start.
    Wait.until(() -> assertThat(own.shell().whofs("status").out()).contains(mount.path() + " "));
    Wait.until(() -> assertThat(mount.hasExtraDescriptors()).isFalse());
    mount.countDescriptors();
    own.shell().startSh("exec 3>$1/f; echo ready; exec cat", mount.path()).awaitOut("ready");

    Wait.until(
        () ->
            assertThat(Processes.descriptors(mount.serverPid()))
                .noneMatch(link -> link.matches("/proc/\\d+/(?!mountinfo).*")));
    assertThat(mount.hasExtraDescriptors()).isTrue();
  }

  @Test
  void aWarningAndALeftoverMountFailTheTest() throws IOException {
    Sandbox box = new Sandbox();
    box.beforeEach(null);
    Path directory = box.directory();
    String script =
        "mkdir $1/nested; mount -t tmpfs -o nosuid tmpfs $1/nested; sleep 600 & echo $!";
    long orphan = Long.parseLong(box.shell().sh(script, directory).text());
    box.shell().mount(directory);

    assertThatThrownBy(() -> box.afterEach(null))
        .hasMessageContainingAll("is mounted nosuid", "leftover mounts");
    assertThat(box.root()).doesNotExist();
    Wait.until(() -> assertThat(Processes.isRunning(orphan)).isFalse());
  }
}
