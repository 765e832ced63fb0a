package whofs.it.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.it.support.Child;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;

/** Directories that FUSE cannot carry, and those that whofs itself depends on. */
final class HazardsIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void warnsOfSocketsFifosAndDirectoryLocksInUse() {
    Shell root = box.shell();
    Path directory = box.directory();
    Child daemon =
        root.startPython(
            """
            import fcntl, os, socket, sys
            os.chdir(sys.argv[1])
            listener = socket.socket(socket.AF_UNIX)
            listener.bind(sys.argv[1] + '/socket'); listener.listen()
            os.mkfifo('fifo'); os.mkfifo('unused'); os.open('fifo', os.O_RDWR)
            fcntl.flock(os.open('lock', os.O_CREAT), fcntl.LOCK_EX)
            os.mkdir('spool'); fcntl.flock(os.open('spool', os.O_RDONLY), fcntl.LOCK_EX)
            print('ready'); sys.stdin.read()
            """,
            directory);
    daemon.awaitOut("ready");

    Mount mount = root.mount(directory).allowWarning("sockets|FIFOs|locks");

    String holder = " (python3, pid " + daemon.pid() + ")";
    assertThat(mount.launcher().err().lines().filter(line -> line.contains("warning")))
        .satisfiesExactlyInAnyOrder(
            line -> assertThat(line).contains("sockets", directory + "/socket"),
            line ->
                assertThat(line)
                    .contains("FIFOs", directory + "/fifo" + holder)
                    .doesNotContain("unused"),
            line ->
                assertThat(line)
                    .contains("locks", directory + "/spool" + holder)
                    .doesNotContain("/lock "));
  }

  @Test
  void warnsOfEnforcingSelinux() {
    String setUp =
        "mknod dev/fuse c 10 229; mkdir -p data sys/fs/selinux; echo 1 >sys/fs/selinux/enforce";

    assertThat(mountInScratchRoot(setUp, "/data").ok().err())
        .contains("SELinux is enforcing", "restorecon -R /data");
  }

  @ParameterizedTest
  @CsvSource({
    "/, keep their old root",
    "/proc, kernel interfaces",
    "/sys/kernel, kernel interfaces",
    "/dev, kernel interfaces"
  })
  void refusesSystemDirectories(String directory, String reason) {
    Result refused = mountInScratchRoot("mkdir sys/kernel", directory).hasStatus(2);

    assertThat(refused.err())
        .contains("refusing to mount over " + directory, reason)
        .hasLineCount(1);
  }

  @Test
  @Tag(Tags.EXTENDED)
  void coversItsOwnJarTempAndWorkingDirectory() {
    Path launcher = box.publicLauncher();
    Path home = launcher.getParent().getParent();
    Shell inside = withTemp(box.shell(), home).launcher(launcher).in(home);

    Mount mount = inside.mountWith(home, launcher, "-l", "who.log", ".");

    box.shell().sh("echo text >$1/f", home).ok();
    mount.log().awaitMessage("5 bytes written to " + home + "/f at offset 0");
    inside.whofs("unmount", ".").ok();
    mount.awaitServerExit();
    assertThat(home.resolve("f")).hasContent("text\n");
  }

  @Test
  void needsNoExecutableTempDirectory() {
    Shell root = box.namespace();
    Path temp = box.directory();
    root.run("mount", "-t", "tmpfs", "-o", "noexec", "tmpfs", temp).ok();

    // The working directory too, which is where jffi turns next.
    Mount mount = withTemp(root, temp).in(temp).mount(box.directory());

    root.run("mkdir", mount.path().resolve("d")).ok();
    mount.log().awaitMessage("mkdir " + mount.path() + "/d 755");
    assertThat(root.run("ls", "-A", temp).lines()).isEmpty();
  }

  /** The system directories are stand-ins, so that a lost refusal could harm nothing. */
  private Result mountInScratchRoot(String setUp, String directory) {
    String script =
        """
        mount -t tmpfs tmpfs "$1"; cd "$1"
        mkdir dev proc sys tmp; mknod dev/null c 1 3; mount -t proc proc proc
        for part in /usr /etc /bin /lib* "$JAVA_HOME" "$2"; do
          mkdir -p ".$part"; mount --bind -o ro "$part" ".$part"
        done
        eval "$3"
        exec chroot . "$2/mount-scripts/whofs" -f --duration 1s "$4"
        """;
    return box.namespace().sh(script, box.directory(), Sandbox.CHECKOUT, setUp, directory);
  }

  private static Shell withTemp(Shell shell, Path temp) {
    return shell.env("TMPDIR", temp).env("WHOFS_JAVA_OPTS", "-Djava.io.tmpdir=" + temp);
  }

  @Test
  void anotherVersionOfLibfuseIsRefusedInOneLine() {
    Path libraries = box.directory();
    box.shell()
        .sh(
            "gcc -shared -xc - -o $1/libfuse.so.2 <<<'int fuse_version(void) { return 28; }'",
            libraries)
        .ok();

    Result start = box.shell().env("LD_LIBRARY_PATH", libraries).whofs("-f", box.directory());

    assertThat(start.hasStatus(1).err().lines())
        .singleElement()
        .asString()
        .startsWith("whofs: libfuse 2.8 is not the 2.9");
  }

  @Test
  void theUnmountNamesAProgramThatRunsFromTheMount() {
    Path directory = box.directory();
    box.shell().run("cp", "/bin/cat", directory.resolve("daemon")).ok();
    Mount mount = box.shell().mount(directory);
    Child daemon = box.shell().start(directory.resolve("daemon")).send("up").awaitOut("up");

    assertThat(mount.unmountBusy().err())
        .contains(
            "restart them before an update: "
                + directory
                + "/daemon (daemon, pid "
                + daemon.pid()
                + ")");
  }

  /** The label is laid over the process's own, since only a guest has AppArmor to give one. */
  @Test
  void aProcessThatAppArmorConfinesIsNamedBeforeTheMountAndAtTheUnmount() {
    Shell root = box.namespace();
    Path directory = box.directory();
    Child daemon = root.startSh("while exec 3>>$1/log; echo open; read -r; do :; done", directory);
    daemon.nextLine();
    root.sh(
            "echo 'daemon (enforce)' >$2/current; mount -n --bind $2 /proc/$1/attr",
            daemon.pid(),
            box.directory())
        .ok();
    String named = "(bash, pid " + daemon.pid() + ")";

    Mount mount = root.mount(directory).allowWarning("AppArmor");
    daemon.send("reopen").nextLine();

    assertThat(mount.launcher().err()).contains("warning: AppArmor confines " + named);
    assertThat(mount.unmountBusy().err()).contains("warning: AppArmor now refuses " + named);
  }
}
