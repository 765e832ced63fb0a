package whofs.it.holders;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.it.support.Actor;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Processes;
import whofs.it.support.Python;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Wait;

/** What {@code whofs holders} says beyond who has a file open: locks, sizes, and other users. */
final class ExplanationsIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  private Path tree;
  private Shell shell;

  @BeforeEach
  void prepare() {
    tree = box.directory();
    shell = box.namespace();
  }

  private List<Json> holders(Object... arguments) {
    return Json.lines(shell.whofs("holders", "--format", "json", arguments).text());
  }

  @ParameterizedTest
  @CsvSource({"false", "true"})
  void aLocksHolderIsToldFromItsWaiter(boolean isMounted) {
    if (isMounted) {
      shell.mount(tree);
    }
    String posix =
        "import fcntl, sys; f = open(sys.argv[1], 'a'); print('open'); fcntl.lockf(f, fcntl.LOCK_EX); print('has'); input()";
    // The flock command has exited, and left its lock with the shell.
    Child holder = shell.startSh("exec 9>$1/f; flock 9; echo has; read -r", tree).awaitOut("has");
    Child idle = shell.startSh("exec 9<$1/f; echo open; read -r", tree).awaitOut("open");
    Child waiter = shell.start("flock", "--shared", tree.resolve("f"), "true");
    Child posixHolder = shell.startPython(posix, tree.resolve("g")).awaitOut("has");
    Child posixWaiter = shell.startPython(posix, tree.resolve("g")).awaitOut("open");

    Wait.until(
        () ->
            assertThat(holders(tree))
                .map(
                    row ->
                        row.number("pid")
                            + " "
                            + (row.fields().get("lock") instanceof Json lock
                                ? lock.fields().values()
                                : "none"))
                .containsExactlyInAnyOrder(
                    holder.pid() + " [held, flock, write]",
                    idle.pid() + " none",
                    waiter.pid() + " [waiting, flock, read]",
                    posixHolder.pid() + " [held, posix, write]",
                    posixWaiter.pid() + " [waiting, posix, write]"));
    assertThat(shell.whofs("holders", tree.resolve("f")).ok().err())
        .contains(holder.pid() + ", holds a write lock", waiter.pid() + ", waits for a read lock");
  }

  @Test
  void deletedFilesAddUpOnceEach() {
    Actor actor = new Actor(shell, tree);
    actor.run(
        "f = open('gone', O_WRONLY | O_CREAT); write(f, bytes(4096000)); dup(f); unlink('gone')");

    assertThat(shell.whofs("holders", tree).ok().err())
        .contains("1 deleted file still takes 4.1 MB");
    assertThat(holders("--perm", "w", tree))
        .map(row -> row.number("size"))
        .containsExactly(4096000L, 4096000L);
  }

  @Test
  void bothEndsOfASocketHoldIt() {
    Actor server = new Actor(shell, tree);
    Actor client = new Actor(shell, tree);
    server.run("import socket; s = socket.socket(socket.AF_UNIX); s.bind('socket'); s.listen()");
    client.run("import socket; s = socket.socket(socket.AF_UNIX); s.connect('socket')");
    server.run("accepted = s.accept()");

    assertThat(holders(tree.resolve("socket")))
        .map(row -> row.number("pid"))
        .containsOnly(server.pid(), client.pid());
  }

  @Test
  void aThreadsOwnDirectoryAndAPathDescriptorAreNoReaders() {
    Actor actor = new Actor(shell, box.root());
    actor.run(
        "import ctypes, threading; libc = ctypes.CDLL(None); CLONE_FS = 0x200; moved = threading.Event()");
    actor.run(
        "threading.Thread(target=lambda: (libc.unshare(CLONE_FS), chdir('%s'), moved.set(), libc.pause())).start(); moved.wait(); dup2(open('%1$s', O_PATH), 20); closerange(3, 20)"
            .formatted(tree));

    assertThat(holders(tree))
        .map(row -> row.fields().get("fd") + " " + row.text("access"))
        .containsExactlyInAnyOrder("cwd r", "20 path");
  }

  @Test
  void anEmptyAnswerPointsToWhatIsNoOpenFile() {
    shell
        .sh(
            "cd $1; mkdir loop; truncate -s 8M image; mkfs.ext4 -q image; mount -n -o loop image loop",
            tree)
        .ok();
    Child watcher = shell.start("inotifywait", "-m", tree).awaitErr("established");

    Result result = shell.whofs("holders", tree).hasStatus(1);

    assertThat(result.err())
        .contains("the loop device", "--all lists those")
        .doesNotContain("nobody");
    assertThat(holders("--all", tree))
        .map(row -> row.text("fd") + " " + row.text("path") + " " + row.number("pid"))
        .containsExactlyInAnyOrder(
            "loop " + tree + "/image null",
            "mount " + tree + "/loop null",
            "inotify " + tree + " " + watcher.pid());
  }

  @Test
  void aTerminalGetsOneLineForManyFiles() {
    new Actor(shell, box.root())
        .run("[open('%s/%%d' %% i, O_WRONLY | O_CREAT) for i in range(500)]".formatted(tree));

    assertThat(shell.sh("script -qec \"$WHOFS holders $1\" /dev/null", tree).lines())
        .filteredOn(line -> line.contains(tree.toString()))
        .singleElement()
        .matches(line -> line.endsWith("500 files in " + tree));
    assertThat(shell.whofs("holders", tree).lines()).hasSize(501);
  }

  @Test
  void aContainerSeesALockThatProcLocksHides() {
    String script =
        """
        exec 9>$1/f
        flock 9
        flock $1/f true 9>&- &
        until $WHOFS holders $1/f 2>&1 9>&- | grep 'waits for' -B9; do :; done
        """;

    assertThat(
            shell
                .env("WHOFS", shell.launcher())
                .run(
                    "unshare",
                    "--pid",
                    "--fork",
                    "--kill-child",
                    "--mount-proc",
                    "bash",
                    "-c",
                    script,
                    "bash",
                    tree)
                .text())
        .contains("pid 1, holds a write lock", "waits for a write lock");
  }

  @Test
  void aProcessWhoseFirstThreadHasExitedStillHolds() {
    String script =
        """
        import ctypes, fcntl, sys, threading
        fcntl.flock(file := open(sys.argv[1], 'w'), fcntl.LOCK_EX)
        threading.Thread(target=input).start()
        ctypes.CDLL(None).pthread_exit(0)
        """;
    long pid = shell.startPython(script, tree.resolve("f")).pid();
    Wait.until(() -> assertThat(Processes.read(pid, "status")).contains("(zombie)"));

    assertThat(shell.whofs("holders", tree).ok().err()).contains(pid + ", holds a write lock");
  }

  @Test
  void aMountListsNoPidsToAnotherPidNamespace() {
    shell.mount(tree);
    String ask =
        Python.PRELUDE
            + "print(attempt(fcntl.ioctl, os.open(sys.argv[1], os.O_CREAT), 0x84005701, bytes(1024)))";

    assertThat(shell.python(ask, tree.resolve("f")).text()).isEqualTo("ok");
    assertThat(
            shell.run("unshare", "--pid", "--fork", "python3", "-c", ask, tree.resolve("f")).text())
        .isEqualTo("ENOTTY");
  }
}
