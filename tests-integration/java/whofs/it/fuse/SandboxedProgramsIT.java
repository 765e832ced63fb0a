package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Child;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.Watch;

/** The mounts with which a program is confined stay in place, whatever becomes of the server. */
final class SandboxedProgramsIT {
  private static final String EACH = "import os\nfor i in range(24000): os.%s(str(i))";

  /** As systemd does for InaccessiblePaths=. */
  private static final String MASKED =
      "exec unshare -m sh -ec 'mount -n --bind $0 $1; while echo \"$(cat $1)\" && read -r _; do :; done' $1 $2";

  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  @Tag(Tags.OLD_KERNEL_FULL)
  void aLargeWalkLeavesAFileMasked() {
    Shell root = box.namespace();
    Path directory = Watch.quietDirectory(root);
    root.in(directory).python(EACH.formatted("mknod")).ok();
    Child sandboxed = mountAndMask(root, directory, "secret").sandboxed();

    root.in(directory).python(EACH.formatted("stat")).ok();

    assertThat(sandboxed.send("again").nextLine()).isEqualTo("masked");
  }

  @Test
  @Tag(Tags.OLD_KERNEL_FULL)
  void aFailedLookupLeavesAFileMasked() {
    Shell root = box.namespace();
    Path directory = Watch.quietDirectory(root);
    Scene scene = mountAndMask(root, directory, "a/b/secret");
    long server = scene.mount().allowWarning("near its limit|Too many open files").serverPid();
    scene.mount().assertNoLeak();

    root.run("prlimit", "--pid", server, "--nofile=3:").ok();
    Result failed = root.run("stat", directory.resolve("a/b/secret"));
    root.run("prlimit", "--pid", server, "--nofile=1024:").ok();

    assertThat(failed.hasStatus(1).err()).contains("Too many open files in system");
    assertThat(scene.sandboxed().send("again").nextLine()).isEqualTo("masked");
  }

  private record Scene(Mount mount, Child sandboxed) {}

  private Scene mountAndMask(Shell root, Path directory, String name) {
    Path mask = box.file("mask");
    Path secret = directory.resolve(name);
    root.sh("echo masked >$1; mkdir -p ${2%/*}; echo real >$2", mask, secret).ok();
    Mount mount = root.mount(directory, "--op", "write");
    Child sandboxed = root.startSh(MASKED, mask, secret);
    assertThat(sandboxed.nextLine()).isEqualTo("masked");
    return new Scene(mount, sandboxed);
  }
}
