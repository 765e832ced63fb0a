package whofs.it.control;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Mount;
import whofs.it.support.Processes;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.StalledLog;
import whofs.it.support.Tags;
import whofs.it.support.Threads;
import whofs.it.support.User;
import whofs.it.support.Wait;

/** {@code unmount --force} and {@code status}, on servers that drain or do not answer. */
final class ForceIT {
  /** Holds a file in every way, and says how a write ends for each line on stdin. */
  private static final String HOLDER =
      """
      import errno, mmap, os, sys
      os.chdir(sys.argv[1])
      fd = os.open(sys.argv[2], os.O_CREAT | os.O_RDWR)
      os.write(fd, b'x')
      mapping = mmap.mmap(fd, 1, access=mmap.ACCESS_COPY)
      print('open')
      for _ in sys.stdin:
          print('writing')
          try:
              os.write(fd, b'x')
              print('written')
          except OSError as e:
              print('failed', errno.errorcode[e.errno])
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void idleMountEndsAsWithoutForce() {
    Path directory = box.directory();
    Mount mount = box.shell().mount(directory);
    box.shell().sh("mkdir $1/last", directory).ok();

    Result forced = box.shell().whofs("unmount", "--force", directory).ok();

    assertThat(forced.err()).endsWith("whofs: unmounted " + directory + "\n");
    assertThat(forced.err()).doesNotContain("warning", "ended");
    assertThat(Processes.isRunning(mount.serverPid())).isFalse();
    assertThat(mount.log().messages()).anyMatch(line -> line.startsWith("mkdir"));
  }

  @Test
  @Tag(Tags.EXTENDED)
  void everyServerOfThePathEndsAndNoOther() {
    Shell shell = box.shell();
    Path directory = box.directory();
    Mount other = shell.mount(box.directory());
    Child bystander = hold(shell, other, "f");
    other.unmountBusy();
    Mount draining = shell.mount(directory);
    Child first = hold(shell, draining, "first");
    draining.unmountBusy();
    assertThat(shell.whofs("unmount", directory).hasStatus(1).err())
        .contains("is not mounted on", "whofs unmount --force " + directory);
    Mount live = shell.mount(directory);
    Child second = hold(shell, live, "two\nlines");

    String said = shell.whofs("stop", "--force", directory).ok().err();

    assertThat(said)
        .contains(
            "ended the draining server " + draining.serverPid(),
            "ended the draining server " + live.serverPid(),
            broken(directory + "/first", first, "open for writing"),
            broken(directory + "/first", first, "mapping"),
            broken(directory, first, "working directory"),
            "lines (python3, pid " + second.pid())
        .doesNotContain("two\nlines", "keep working", "warning", "pid " + bystander.pid());
    first.send("go").awaitOut("failed ENOTCONN");
    second.send("go").awaitOut("failed ENOTCONN");
    bystander.send("go").awaitOut("written");
    assertThat(live.log().messages()).anyMatch(line -> line.startsWith("1 bytes written"));
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void stoppedServerShowsAsStuckAndIsEnded(boolean attached) {
    Shell shell = box.shell();
    Mount mount = shell.mount(box.directory());
    Child holder = hold(shell, mount, "f");
    if (!attached) {
      mount.unmountBusy();
    }
    stop(mount);
    holder.send("go").awaitOut("writing");
    fillBacklog(mount);

    Json status = statusOf(shell, mount);
    assertThat(status.text("state")).isEqualTo("stuck");
    assertThat(status.text("path")).isEqualTo(mount.path().toString());
    assertThat(status.text("log")).isEqualTo(mount.logFile().toString());
    assertThat(status.objects("holders"))
        .anyMatch(each -> each.has("pid", holder.pid()) && each.has("path", mount.path() + "/f"));
    assertThat(shell.whofs("status").ok().out())
        .containsPattern(mount.path() + " +" + mount.serverPid() + " +stuck .* python3\\(");

    String relative = mount.path().getFileName() + "/.";
    assertThat(shell.whofs("unmount", "--force", relative).ok().err())
        .contains(
            "ended the stuck server " + mount.serverPid(),
            "may lack its last events",
            broken(mount.path() + "/f", holder, "open for writing"));
    holder.awaitOut("failed E");
    assertThat(Processes.isRunning(mount.serverPid())).isFalse();
    assertThat(shell.isMounted(mount.path())).isFalse();
  }

  @ParameterizedTest
  @ValueSource(strings = {"healthy", "stopped", "draining"})
  void callerIsFreedWhileTheFilesystemStaysFrozen(String state) {
    Shell shell = box.namespace();
    Path volume = loopFilesystem(shell);
    Mount mount = shell.mount(volume.resolve("d"));
    Child holder = hold(shell, mount, "f");
    if (state.equals("draining")) {
      mount.unmountBusy();
    }
    whileFrozen(
        shell,
        volume,
        () -> {
          blockOnWrite(holder, mount);
          if (state.equals("stopped")) {
            stop(mount);
          }

          assertThat(shell.whofs("unmount", "--force", mount.path()).ok().err())
              .contains(broken(mount.path() + "/f", holder, "open for writing"), "in the kernel");

          holder.awaitOut("failed ECONNABORTED");
          assertThat(shell.isMounted(mount.path())).isFalse();
          assertThat(statusOf(shell, mount).text("state")).isEqualTo("stuck");
        });
    mount.awaitServerExit();
  }

  @Test
  void userForcesOnlyTheirOwnAndIsToldWhenThatTakesRoot() {
    Shell root = box.namespace();
    root.sh("! mountpoint -q $1 || umount -l $1", "/sys/fs/fuse/connections").ok();
    Shell owner = root.as(User.FIRST);
    Path volume = loopFilesystem(root);
    root.run("chown", User.FIRST.owner(), volume.resolve("d")).ok();
    Mount mount = owner.mount(volume.resolve("d"));
    Child holder = hold(owner, mount, "f");

    assertThat(root.as(User.SECOND).whofs("unmount", "--force", mount.path()).hasStatus(1).err())
        .contains("another user", "sudo");
    whileFrozen(
        root,
        volume,
        () -> {
          blockOnWrite(holder, mount);
          stop(mount);
          assertThat(owner.whofs("unmount", "--force", mount.path()).hasStatus(1).err())
              .contains("ended the stuck server", "cannot be freed", "sudo");
          assertThat(root.isMounted(mount.path())).isFalse();
          assertThat(holder.out()).doesNotContain("failed");

          Path connections = box.directory();
          root.run("mount", "-n", "-t", "fusectl", "fusectl", connections).ok();
          owner.whofs("unmount", "--force", mount.path()).ok();
          root.run("umount", "-n", connections).ok();
          holder.awaitOut("failed ECONNABORTED");
        });
  }

  @Test
  @Tag(Tags.EXTENDED)
  void eventsThatAStalledLogNeverGotAreAdmitted() {
    StalledLog log = new StalledLog(box);
    Mount mount = box.shell().mount(box.directory(), "--lossless", "-l", log.path());
    log.fill(mount);

    assertThat(box.shell().whofs("unmount", "--force", mount.path()).ok().err())
        .contains("may lack its last events")
        .doesNotContain("will be written");
    assertThat(Processes.isRunning(mount.serverPid())).isFalse();
  }

  /** Each idle client takes a second of the server's attention, so any answer comes late. */
  @Test
  void slowServerIsNotTakenForDead() {
    Mount mount = box.shell().mount(box.directory());
    String script =
        """
        import socket, sys
        def connect():
            client = socket.socket(socket.AF_UNIX)
            client.connect('\\0' + sys.argv[1])
            return client
        clients = [connect() for _ in range(3)]
        print('queued')
        while True:
            clients.pop(0).recv(1)
            clients.append(connect())
        """;
    box.shell().startPython(script, socketOf(mount)).awaitOut("queued");

    assertThat(mount.unmountBusy().err())
        .contains("unmounted " + mount.path())
        .doesNotContain("dead");
  }

  @Test
  void bareStopMountsOverADirectoryOfThatName() {
    Path home = box.directory();
    Shell shell = box.shell().in(home);
    assertThat(shell.whofs("stop").hasStatus(2).err()).contains("PATH");
    shell.run("mkdir", "stop").ok();

    Mount mount = shell.mountWith(home.resolve("stop"), shell.launcher(), "stop");

    assertThat(shell.isMounted(mount.path())).isTrue();
    assertThat(shell.whofs("stop", "stop").ok().err()).contains("unmounted " + mount.path());
  }

  private static Child hold(Shell shell, Mount mount, String name) {
    return shell.startPython(HOLDER, mount.path(), name).awaitOut("open");
  }

  private static String broken(Object file, Child holder, String use) {
    return "  " + file + " (python3, pid " + holder.pid() + "): " + use + "\n";
  }

  private void stop(Mount mount) {
    box.shell().signal("STOP", mount.serverPid());
    Wait.until(() -> assertThat(Processes.read(mount.serverPid(), "status")).contains("State:\tT"));
  }

  private static void blockOnWrite(Child holder, Mount mount) {
    holder.send("go");
    Wait.until(
        () ->
            assertThat(Threads.read(mount.serverPid(), "wchan"))
                .anyMatch(function -> function.contains("percpu_rwsem")));
  }

  private Path loopFilesystem(Shell shell) {
    Path volume = box.directory();
    String script = "truncate -s 16M $1; mkfs.ext4 -q $1; mount -n -o loop $1 $2; mkdir $2/d";
    shell.sh(script, box.file("image"), volume).ok();
    return volume;
  }

  private static void whileFrozen(Shell shell, Path volume, Runnable checks) {
    shell.run("fsfreeze", "--freeze", volume).ok();
    try {
      checks.run();
    } finally {
      shell.run("fsfreeze", "--unfreeze", volume).ok();
    }
  }

  /** As many runs of {@code status} would. After that, the kernel lets nobody connect. */
  private void fillBacklog(Mount mount) {
    String script =
        """
        import socket, sys
        while True:
            client = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM | socket.SOCK_NONBLOCK)
            if client.connect_ex('\\0' + sys.argv[1]):
                break
        """;
    box.shell().python(script, socketOf(mount)).ok();
  }

  private static String socketOf(Mount mount) {
    List<String> descriptors = Processes.descriptors(mount.serverPid());
    return Processes.read(mount.serverPid(), "net/unix")
        .lines()
        .map(line -> line.split(" +"))
        .filter(columns -> columns.length == 8 && columns[7].startsWith("@whofs/"))
        .filter(columns -> descriptors.contains("socket:[" + columns[6] + "]"))
        .map(columns -> columns[7].substring(1))
        .findFirst()
        .orElseThrow();
  }

  private static Json statusOf(Shell shell, Mount mount) {
    return Json.lines(shell.whofs("status", "--format", "json").ok().out()).stream()
        .filter(status -> status.has("pid", mount.serverPid()))
        .findFirst()
        .orElseThrow();
  }
}
