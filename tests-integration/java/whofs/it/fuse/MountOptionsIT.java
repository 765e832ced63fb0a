package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Mount;
import whofs.it.support.Python;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.User;

/** What the options of a mount change in the operations. */
final class MountOptionsIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void noatimeKeepsTheRealFilesAccessTimes() {
    Shell root = box.namespace();
    Path directory = box.directory();
    root.sh(
            "mount -n -t tmpfs -o strictatime tmpfs $1; cd $1; mkdir d; echo x >f; touch -a -d @1 d f",
            directory)
        .ok();
    String readAndLook = "cat f >/dev/null; ls d; stat -c %X d f";
    Mount mount = root.mount(directory, "-o", "noatime");

    assertThat(root.in(directory).sh(readAndLook).lines()).containsExactly("1", "1");

    mount.unmount();
    assertThat(root.in(directory).sh(readAndLook).lines()).hasSize(2).doesNotContain("1");
  }

  @Test
  void timeoutsKeepRepeatedLookupsFromTheLog() {
    Path directory = box.directory();
    box.shell().sh("touch $1/here", directory).ok();
    Mount mount =
        box.shell()
            .mount(directory, "-o", "entry_timeout=600,attr_timeout=600,negative_timeout=600");

    box.shell().in(directory).sh("for i in 1 2 3; do test -e here; test ! -e gone; done").ok();

    mount.unmount();
    assertThat(mount.log().messages())
        .containsOnlyOnce("getattr " + directory + "/here", "getattr " + directory + "/gone");
  }

  @Test
  void jsonShowsWhichOpenAskedForTruncation() {
    Path directory = box.directory();
    box.shell().sh("echo old >$1/f", directory).ok();
    Mount mount = box.shell().mount(directory, "--format", "json", "--op", "open,truncate");

    box.shell().in(directory).sh(": >>f; : >f").ok();

    mount.unmount();
    assertThat(mount.log().rawLines())
        .satisfiesExactly(
            line -> assertThat(line).contains("\"open\"").doesNotContain("O_TRUNC"),
            line -> assertThat(line).contains("\"open\"", "O_TRUNC"),
            line -> assertThat(line).contains("\"truncate\""));
  }

  @Test
  void usersServerMakesNoSetuidFileForAnotherUser() {
    Shell root = box.namespace();
    root.sh("echo user_allow_other >$1; mount -n --bind $1 /etc/fuse.conf", box.file("fuse.conf"))
        .ok();
    Path directory = box.directoryOf(User.FIRST);
    root.run("chmod", "777", directory).ok();
    Mount mount = root.as(User.FIRST).mount(directory, "-p");
    String create = "import os, sys; os.umask(0); os.open(sys.argv[1], os.O_CREAT, 0o6755)";

    root.as(User.FIRST).in(directory).python(create, "own").ok();
    root.as(User.SECOND).in(directory).python(create, "other").ok();

    mount.unmount();
    assertThat(root.in(directory).run("stat", "-c", "%a", "own", "other").lines())
        .containsExactly("6755", "755");
  }

  @Test
  void allowRootKeepsOthersOutButLetsAnOpenFileOutliveItsPrivileges() {
    Path directory = box.directory("rwxrwxrwx");
    box.shell().sh("cd $1; touch f g; chmod 666 f g", directory).ok();
    box.shell().mount(directory, "-o", "allow_root");
    String script =
        """
        os.chdir(sys.argv[1])
        fd = os.open('f', os.O_RDWR)
        os.setuid(61001)
        print(attempt(os.write, fd, b'x'), attempt(os.fstat, fd), attempt(os.ftruncate, fd, 0),
              attempt(fcntl.lockf, fd, fcntl.LOCK_EX))
        print(attempt(os.stat, 'f'), attempt(os.open, 'g', os.O_RDONLY), attempt(os.listdir),
              attempt(os.mkdir, 'd'), attempt(os.open, '.', os.O_TMPFILE | os.O_RDWR))
        print(attempt(os.close, fd))
        """;

    assertThat(box.shell().python(Python.PRELUDE + script, directory).lines())
        .containsExactly("ok ok ok ok", "EACCES EACCES EACCES EACCES EACCES", "ok");
  }
}
