package whofs.it.mount;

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
import whofs.it.support.User;
import whofs.it.support.Wait;

/** A mount by an ordinary user, through fusermount. */
final class UnprivilegedIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  @Tag(Tags.OLD_KERNEL_FULL)
  void mountIsPrivateAndDrains() {
    Shell root = namespaceWithFuseConf("");
    Shell owner = root.as(User.FIRST);
    Path directory = box.directoryOf(User.FIRST);
    Mount mount = owner.mount(directory);
    Child holder =
        owner.startSh("exec 3>$1/f; echo open; read -r; echo late >&3", directory).awaitOut("open");

    assertThat(root.as(User.SECOND).run("ls", directory).err()).contains("Permission denied");
    assertThat(root.as(User.SECOND).whofs("unmount", directory).hasStatus(1).err())
        .contains("sudo");
    assertThat(mount.unmountBusy().err()).contains("draining");

    holder.send("go").finish().ok();
    mount.awaitServerExit();
    assertThat(root.as(User.SECOND).run("cat", directory.resolve("f")).text()).isEqualTo("late");
  }

  @Test
  void publicMountNamesTheCure() {
    Shell root = namespaceWithFuseConf("#user_allow_other");
    Path directory = box.directoryOf(User.FIRST);

    Result refused = root.as(User.FIRST).whofs("-p", "-f", directory).hasStatus(1);

    assertThat(refused.err()).contains("user_allow_other", "/etc/fuse.conf").hasLineCount(1);
    assertThat(root.isMounted(directory)).isFalse();
  }

  @Test
  void publicMountLendsOthersNoneOfTheOwnersRights() {
    Shell root = namespaceWithFuseConf("user_allow_other");
    Path directory = box.directoryOf(User.FIRST);
    Shell owner = root.as(User.FIRST);
    owner.sh("cd $1; echo shared >open; echo secret >closed; chmod 600 closed", directory).ok();
    Mount mount = owner.mount(directory, "-p");

    Result tried =
        root.as(User.SECOND)
            .in(directory)
            .sh("cat open; cat closed || echo no; touch new || echo no; rm -f open || echo no");

    assertThat(tried.lines()).containsExactly("shared", "no", "no", "no");
    assertThat(mount.log().awaitMessage("open " + directory + "/open").uid())
        .isEqualTo(User.SECOND.uid());
  }

  @Test
  @Tag(Tags.OLD_KERNEL_FULL)
  void killedServerGivesTheDirectoryBack() {
    Shell root = namespaceWithFuseConf("");
    Mount mount = root.as(User.FIRST).mount(box.directoryOf(User.FIRST));
    root.as(User.FIRST).sh("echo kept >$1/f", mount.path()).ok();

    root.signal("KILL", mount.serverPid());

    Wait.until(() -> assertThat(root.isMounted(mount.path())).isFalse());
    assertThat(root.run("cat", mount.path().resolve("f")).text()).isEqualTo("kept");
  }

  private Shell namespaceWithFuseConf(String line) {
    Shell root = box.namespace();
    root.sh("echo \"$1\" >$2; mount --bind $2 /etc/fuse.conf", line, box.file("fuse.conf")).ok();
    return root;
  }
}
