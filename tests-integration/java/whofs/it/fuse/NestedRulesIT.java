package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import whofs.it.support.Child;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;

/** A filesystem below the directory keeps its own rules. */
final class NestedRulesIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  @ParameterizedTest
  @EnumSource
  void nosymfollowShowsALinkAndDoesNotFollowIt(Side side) {
    Shell root = box.namespace();
    Path directory = box.directory();
    root.sh(
            "cd $1; mkdir n; mount -n -t tmpfs -o nosymfollow tmpfs n; echo x >f; ln -s ../f n/link; ln -s f link",
            directory)
        .ok();
    if (side == Side.MOUNTED) {
      root.mount(directory);
    }
    Shell inside = root.in(directory);

    assertThat(inside.sh("readlink n/link; cat link").lines()).containsExactly("../f", "x");
    assertThat(inside.run("cat", "n/link").err()).contains("Too many levels of symbolic links");
  }

  @ParameterizedTest
  @EnumSource
  void workingDirectorySurvivesAnOverlaysNewNumbers(Side side) {
    Shell root = box.namespace();
    Path directory = box.directory();
    Path otherView = box.directory();
    root.sh(Backing.OVERLAY_OF_TWO_FILESYSTEMS.script, directory, box.directory()).ok();
    root.run("mount", "-n", "--bind", directory, otherView).ok();
    Mount mount = side == Side.MOUNTED ? root.mount(directory) : null;
    Child inside =
        root.in(directory.resolve("lower")).startSh("cat 1; read -r; cat 2").awaitOut("lower");
    if (mount != null) {
      mount.assertNoLeak();
    }

    // A remount evicts what nobody holds, as a lack of memory would.
    root.python(
            "import ctypes, sys; assert ctypes.CDLL(None).mount(b'', sys.argv[1].encode(), None, 32, None) == 0",
            otherView)
        .ok();

    assertThat(inside.send("go").finish().lines()).containsExactly("lower", "lower");
  }
}
