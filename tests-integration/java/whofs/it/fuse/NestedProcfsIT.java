package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.User;

/** A procfs, as in a chroot, checks more than modes: it asks whether the reader may trace. */
final class NestedProcfsIT {
  private static final String PROBE =
      """
      readlink proc/1/exe >/dev/null && echo exe
      head -c 1 proc/1/maps | grep -q . && echo maps
      grep -q . proc/uptime && echo uptime
      true
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  @ParameterizedTest
  @EnumSource
  void userLearnsNothingOfRootsProcess(Side side) {
    Path directory = box.directory();
    Shell outside = box.namespace();
    Shell root = outside.in(directory);
    Shell user = root.as(User.FIRST);
    // The only process that this procfs shows is the cat.
    String init = "mkdir proc; mount -t proc proc proc; echo ready; exec cat";
    root.start("unshare", "--pid", "--fork", "--kill-child", "sh", "-ec", init).awaitOut("ready");
    if (side == Side.MOUNTED) {
      outside.mount(directory).allowWarning("cannot watch .*/proc:");
    }

    assertThat(user.sh(PROBE).lines()).containsExactly("uptime");

    // What root has read, or has open, must not be handed on from a cache.
    root.startSh("exec 3<proc/1/maps; echo ready; exec cat").awaitOut("ready");
    assertThat(root.sh(PROBE).lines()).containsExactly("exe", "maps", "uptime");
    assertThat(user.sh(PROBE).lines()).containsExactly("uptime");
  }
}
