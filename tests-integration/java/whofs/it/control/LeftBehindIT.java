package whofs.it.control;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Child;
import whofs.it.support.InotifyWatcher;
import whofs.it.support.Json;
import whofs.it.support.Mount;
import whofs.it.support.Processes;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.User;

/**
 * After an unmount the filesystem beneath is free, or whoever keeps it busy is named. Each test has
 * a mount namespace, so that no other test's can hold a copy of its mount.
 */
final class LeftBehindIT {
  private static final String HOLDER = "exec 3>>$1; echo open; read -r";

  /** Keeps a mapping and no descriptor, which Python's own mmap would. */
  private static final String MAPPER =
      """
      import ctypes, os, sys
      fd = os.open(sys.argv[1], os.O_RDONLY)
      assert ctypes.CDLL(None).mmap(None, 1, 1, 1, fd, 0) != -1
      os.close(fd)
      print('mapped')
      sys.stdin.read()
      """;

  /** Runs an interactive shell on a terminal, and types each line of stdin into it. */
  private static final String TERMINAL =
      """
      import os, pty, sys
      pid, terminal = pty.fork()
      if pid == 0:
          os.execvp('bash', ['bash', '--norc'])
      for line in sys.stdin:
          os.write(terminal, line.encode() + b'echo done$$\\n')
          seen = b''
          while b'done%d' % pid not in seen:
              seen += os.read(terminal, 1000)
          print(pid)
      """;

  @RegisterExtension final Sandbox box = new Sandbox();
  private Shell root;
  private Path volume;
  private Path directory;

  @BeforeEach
  void makeAFilesystem() {
    root = box.namespace();
    volume = box.directory();
    directory = volume.resolve("d");
    root.sh("mount -n -t tmpfs tmpfs $1; mkdir -m 777 $2", volume, directory).ok();
  }

  /** The log lies on that filesystem too, and nothing comes between the end and the umount. */
  @ParameterizedTest
  @ValueSource(
      strings = {
        "$WHOFS -l $1/log $2; touch $2/f; $WHOFS unmount $2",
        "foreground $@; $WHOFS unmount $2",
        "foreground $@; kill -INT $!; wait $!",
        "$WHOFS -f --duration 100ms $2 >$1/log"
      })
  void theFilesystemBeneathIsFreeAtOnce(String mountAndEnd) {
    String script =
        """
        foreground() {
          mkfifo said
          env --default-signal $WHOFS -f $2 >$1/log 2>said &
          exec 3<said
          while read -r line <&3 && [[ $line != *Ctrl-C* ]]; do :; done
          touch $2/f
        }
        %s
        umount -n $1
        """;

    Result result = root.sh(script.formatted(mountAndEnd), volume, directory).ok();

    assertThat(result.err()).doesNotContain("draining", "busy");
    assertThat(root.isMounted(volume)).isFalse();
  }

  @Test
  void eachDependantIsNamedWithACommandThatFreesIt() {
    Path file = directory.resolve("two\nlines");
    root.sh("echo x >$1/mapped", directory).ok();
    Child earlier = root.startSh(HOLDER, directory.resolve("earlier")).awaitOut("open");
    Mount mount = root.mount(directory);
    Child writer = root.startSh("exec 3>>\"$1\" 4<$2; echo open; read -r", file, directory);
    writer.awaitOut("open");
    Child mapper = root.startPython(MAPPER, directory.resolve("mapped")).awaitOut("mapped");
    Child watcher = InotifyWatcher.on(root, directory.resolve("mapped"));
    Child terminal = root.startPython(TERMINAL);
    long shell = Long.parseLong(terminal.send("cd " + directory).nextLine());
    Stream.of(writer.pid(), mapper.pid(), watcher.pid(), shell).forEach(pid -> place(pid, "/"));

    // timeout and the command itself are inside too, but will be gone at once.
    String said =
        root.in(directory).run("timeout", 600, root.launcher(), "unmount", ".").ok().err();

    List<String> lines =
        List.of(
            "  bash, pid %d: descriptor %s and 1 more; free it with: kill %1$d"
                .formatted(writer.pid(), directory),
            "  python3, pid %d: mapping %s/mapped; free it with: kill %1$d"
                .formatted(mapper.pid(), directory),
            "  python3, pid %d: inotify watch in %s; free it with: kill %1$d"
                .formatted(watcher.pid(), directory),
            "  bash, pid %d: working directory %s; free it with: cd %2$s  # in that shell"
                .formatted(shell, directory));
    assertThat(said).contains("whofs: draining: ");
    assertThat(dependantsIn(said, mount)).containsExactlyInAnyOrderElementsOf(lines);
    assertThat(dependantsIn(root.whofs("status").ok().err(), mount))
        .containsExactlyInAnyOrderElementsOf(lines);
    Json first = dependantInStatus(mount, writer.pid());
    assertThat(first.text("command")).isEqualTo("kill " + writer.pid());
    assertThat(first.objects("ties"))
        .extracting(tie -> tie.text("kind"), tie -> tie.text("path"))
        .containsExactly(
            tuple("descriptor", directory.toString()), tuple("descriptor", file.toString()));

    terminal.send(commandIn(lines.get(3))).nextLine();
    lines.subList(0, 3).forEach(line -> root.sh(commandIn(line)).ok());
    mount.awaitServerExit();
    assertThat(earlier.isAlive()).isTrue();
  }

  @Test
  void onlyAServicesOwnProcessIsFreedByARestart() {
    Mount mount = root.mountInForeground(directory);
    Path file = directory.resolve("f");
    Child daemon = root.startSh(HOLDER, file).awaitOut("open");
    Child worker = root.start("setsid", "bash", "-c", HOLDER, "bash", file).awaitOut("open");
    Child job = root.start("setsid", "dash", "-c", HOLDER + " x", "dash", file).awaitOut("open");
    Child login = root.startSh(HOLDER, file).awaitOut("open");
    Stream.of(daemon, worker, job).forEach(each -> place(each.pid(), "/system.slice/cron.service"));
    place(login.pid(), "/user.slice/user-0.slice/session-3.scope");

    root.signal("INT", mount.launcher().pid());

    String line = "  %s, pid %d, %s: descriptor " + file + "; free it with: %s";
    assertThat(dependantsIn(mount.launcher().finish().ok().err(), mount))
        .containsExactlyInAnyOrder(
            line.formatted("bash", daemon.pid(), "cron.service", "systemctl restart cron.service"),
            line.formatted("bash", worker.pid(), "cron.service", "systemctl restart cron.service"),
            line.formatted("dash", job.pid(), "cron.service", "kill " + job.pid()),
            line.formatted("bash", login.pid(), "session-3.scope", "kill " + login.pid()));
    assertThat(dependantInStatus(mount, job.pid()).text("unit")).isEqualTo("cron.service");
  }

  @Test
  void copiesOfTheMountAreNamed() {
    Mount mount = root.mount(directory);
    Child sandboxed = root.start("unshare", "-m", "sh", "-c", "echo in; read x").awaitOut("in");
    place(sandboxed.pid(), "/");
    Path bound = box.directory();
    root.run("mount", "-n", "--bind", directory, bound).ok();

    List<String> lines = dependantsIn(mount.unmountBusy().err(), mount);

    assertThat(lines)
        .containsExactly(
            "  sh, pid %d: copy of the mount at %s; free it with: kill %1$d"
                .formatted(sandboxed.pid(), directory),
            "  a bind mount: copy of the mount at %s; free it with: umount -l %1$s"
                .formatted(bound));
    lines.forEach(line -> root.sh(commandIn(line)).ok());
    mount.awaitServerExit();
  }

  @Test
  void anEarlierServerAndALostWatchAreNamedThoughNothingDrains() {
    Mount earlier = root.mount(directory);
    Child holder = root.startSh(HOLDER, directory.resolve("f")).awaitOut("open");
    earlier.unmountBusy();
    Mount mount = root.mount(directory);
    Child watcher = InotifyWatcher.on(root, directory);
    place(watcher.pid(), "/system.slice/shipper.service");

    String said = mount.unmountBusy().err();

    assertThat(Processes.isRunning(mount.serverPid())).isFalse();
    assertThat(said)
        .doesNotContain("draining")
        .containsSubsequence(
            "hear of no more changes",
            "  python3, pid %d, shipper.service: inotify watch in %s; "
                .formatted(watcher.pid(), directory),
            "systemctl restart shipper.service\n");
    assertThat(dependantsIn(said, earlier))
        .singleElement()
        .matches(line -> line.startsWith("  bash, pid " + holder.pid()));
  }

  @Test
  void rootSeesWhoDependsOnAUsersPrivateMount() {
    Shell owner = root.as(User.FIRST);
    root.run("chown", User.FIRST.owner(), directory).ok();
    Mount mount = owner.mount(directory);
    Child holder = owner.startSh(HOLDER, directory.resolve("f")).awaitOut("open");
    Child watcher = InotifyWatcher.on(owner, directory);

    assertThat(dependantsIn(mount.unmountBusy().err(), mount)).hasSize(2);

    assertThat(dependantInStatus(mount, holder.pid()).objects("ties"))
        .singleElement()
        .matches(tie -> tie.has("kind", "descriptor") && tie.has("path", directory.resolve("f")));
    assertThat(root.whofs("unmount", "--force", directory).ok().err())
        .contains("(python3, pid " + watcher.pid() + "): inotify watch\n");
  }

  /** Covers the process's cgroup file in this namespace, to leave the machine's groups alone. */
  private void place(long pid, String group) {
    String script = "echo 0::$1 >$2; mount -n --bind $2 /proc/$3/cgroup";
    root.sh(script, group, box.file("cgroup"), pid).ok();
  }

  private static List<String> dependantsIn(String said, Mount mount) {
    String heading =
        "whofs: server %d of %s keeps the filesystem beneath busy, and these depend on it:"
            .formatted(mount.serverPid(), mount.path());
    assertThat(said.lines()).contains(heading);
    return said.lines()
        .dropWhile(line -> !line.equals(heading))
        .skip(1)
        .takeWhile(line -> line.startsWith("  "))
        .toList();
  }

  private static String commandIn(String line) {
    return line.replaceFirst(".*; free it with: ", "");
  }

  private Json dependantInStatus(Mount mount, long pid) {
    return Json.lines(root.whofs("status", "--format", "json").ok().out()).stream()
        .filter(status -> status.has("pid", mount.serverPid()))
        .flatMap(status -> status.objects("dependants").stream())
        .filter(dependant -> dependant.has("pid", pid))
        .findFirst()
        .orElseThrow();
  }
}
