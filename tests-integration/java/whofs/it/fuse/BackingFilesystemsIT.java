package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.User;

/**
 * The options and nested mounts of the real filesystem carry over. Each check runs before the mount
 * too, which proves it.
 */
final class BackingFilesystemsIT {
  private static final String FILL =
      "install -m 4755 /usr/bin/id id; mknod -m 666 null c 1 3; ln -s id link; chmod 777 .";
  private static final String PROBE =
      """
      touch new && echo writes
      ./id >/dev/null && echo runs
      [ "$(./id -u)" = 0 ] && echo elevates
      cat null && echo opens-devices
      cat link >/dev/null && echo follows
      true
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "rw | writes runs elevates opens-devices follows",
        "nosuid,nodev | writes runs follows",
        "ro,noexec | opens-devices follows",
        "nosymfollow | writes runs elevates opens-devices"
      })
  void restrictionsAndTheirAbsenceCarryOver(String options, String allowed) {
    Shell root = box.namespace();
    Path directory = box.directory();
    mountTmpfs(root, directory, options);
    assertThat(probe(root, directory)).isEqualTo(allowed);

    root.mount(directory);

    assertThat(probe(root, directory)).isEqualTo(allowed);
  }

  @Test
  void nestedMountsKeepTheirFilesAndRestrictions() {
    Shell root = box.namespace();
    Path directory = box.directory();
    Path free = directory.resolve("free");
    Path strict = directory.resolve("strict");
    mountTmpfs(root, free, "rw");
    mountTmpfs(root, strict, "ro,noexec");
    List<String> before = List.of(probe(root, free), probe(root, strict));

    Mount mount = root.mount(directory).allowWarning("noexec");

    assertThat(mount.launcher().err()).containsPattern("warning: .*/strict .*noexec");
    assertThat(List.of(probe(root, free), probe(root, strict))).isEqualTo(before);
    assertThat(root.sh("find $1 -printf '%i\\n'", directory).lines()).doesNotHaveDuplicates();
    root.sh("echo kept >$1/note", free).ok();
    mount.log().awaitMessage("5 bytes written to " + free + "/note at offset 0");
    mount.unmount();
    assertThat(root.isMounted(free)).isTrue();
    assertThat(root.run("cat", free.resolve("note")).text()).isEqualTo("kept");
    assertThat(List.of(probe(root, free), probe(root, strict))).isEqualTo(before);
  }

  @Test
  void filesystemMountedInsideOutlivesTheMount() {
    Shell root = box.namespace();
    Mount mount = root.mount(box.directory());
    Path later = mount.path().resolve("later");
    root.sh("mkdir $1; mount -t tmpfs tmpfs $1; echo kept >$1/note", later).ok();

    mount.unmount();

    assertThat(root.isMounted(later)).isTrue();
    assertThat(root.run("cat", later.resolve("note")).text()).isEqualTo("kept");
  }

  @Test
  void filesystemWithoutAclsGoesByItsModes() {
    Shell root = box.namespace();
    Path directory = box.directory();
    root.sh("mount -t ramfs -o mode=777 ramfs $1; install -m 640 /dev/null $1/closed", directory)
        .ok();
    Shell user = root.as(User.FIRST).in(directory);
    String work =
        """
        umask 027; mkdir d; echo text >d/a; cp -p d/a d/b; cat d/b; stat -c %a d d/b
        cat closed || echo refused
        setfacl -m u:1:r d/a || echo unsupported
        rm -r d
        """;
    List<String> expected = List.of("text", "750", "640", "refused", "unsupported");
    assertThat(user.sh(work).lines()).isEqualTo(expected);

    root.mount(directory);

    assertThat(user.sh(work).lines()).isEqualTo(expected);
  }

  private static void mountTmpfs(Shell root, Path point, String options) {
    root.sh("mkdir -p $1; mount -t tmpfs tmpfs $1; cd $1; " + FILL, point).ok();
    root.run("mount", "-o", "remount," + options, point).ok();
  }

  private static String probe(Shell root, Path directory) {
    return String.join(" ", root.as(User.FIRST).in(directory).sh(PROBE).lines());
  }
}
