package whofs.it.server;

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
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.Wait;

/** However a mount ends, the directory comes back and its users come to no harm. */
final class LeavingIT {
  /** Appends each line of stdin to a file that it keeps open, and then acknowledges it. */
  private static final String HOLDER =
      "exec 3>>$1; echo open; while read -r line; do echo $line >&3; echo wrote $line; done";

  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  @Tag(Tags.OLD_KERNEL_FULL)
  void busyMountDrainsWhileTheDirectoryIsMountedAgain() {
    Path directory = box.directory();
    Path file = directory.resolve("held");
    Mount first = box.shell().mount(directory);
    Child holder = hold(file);
    write(holder, "before");

    assertThat(first.unmountBusy().err()).contains("draining", "pid " + holder.pid());

    assertThat(box.shell().isMounted(directory)).isFalse();
    List<String> logged = first.log().messages();
    assertThat(logged).contains("7 bytes written to " + file + " at offset 0");
    write(holder, "draining");
    Json status = statusOf(first);
    assertThat(status.text("state")).isEqualTo("draining");
    assertThat(status.objects("holders"))
        .anyMatch(each -> each.has("pid", holder.pid()) && each.has("path", file));

    Mount second = box.shell().mount(directory);
    box.shell().sh("echo second >>$1", file).ok();
    write(holder, "last");
    holder.finish().ok();
    first.awaitServerExit();

    assertThat(box.shell().isMounted(directory)).isTrue();
    second.log().awaitMessage("7 bytes written to " + file + " at offset 16");
    assertThat(box.shell().run("cat", file).lines())
        .containsExactly("before", "draining", "second", "last");
    assertThat(first.log().messages()).isEqualTo(logged);
  }

  @ParameterizedTest
  @ValueSource(strings = {"INT", "TERM", "HUP"})
  void signalReturnsThePromptWhileAFileIsOpen(String signal) {
    Mount mount = box.shell().mountInForeground(box.directory());
    Child holder = hold(mount.path().resolve("held"));

    box.shell().signal(signal, mount.launcher().pid());

    assertDrains(mount, holder);
  }

  @Test
  void durationEndsABusyMount() {
    Path directory = box.directory();
    // Started first, so that it has only to open the file in the time that the mount lasts.
    Child holder = box.shell().startSh("read -r; " + HOLDER, directory.resolve("held"));
    Mount mount = box.shell().mountInForeground(directory, "--duration", "3s");

    holder.send("go").awaitOut("open");

    assertDrains(mount, holder);
  }

  @Test
  void writerAtFullSpeedNeverNoticesTheUnmount() {
    Mount mount = box.shell().mount(box.directory());
    Path file = mount.path().resolve("numbers");
    Child writer = countInto(file);

    mount.unmountBusy();

    assertThat(box.shell().isMounted(mount.path())).isFalse();
    assertThat(writer.isAlive()).isTrue();
    String[] outcome = writer.finish().lines().get(1).split(" ");
    assertThat(outcome[1]).isEqualTo("finished");
    box.shell().sh("seq $1 | cmp - $2", outcome[0], file).ok();
  }

  @Test
  @Tag(Tags.OLD_KERNEL_FULL)
  void killedServerGivesTheDirectoryBackWithEveryAcknowledgedWrite() {
    Mount mount = box.shell().mount(box.directory());
    Path file = mount.path().resolve("numbers");
    Child writer = countInto(file);

    box.shell().signal("KILL", mount.serverPid());

    Wait.until(() -> assertThat(box.shell().isMounted(mount.path())).isFalse());
    String[] outcome = writer.awaitOut(" E").finish().lines().get(1).split(" ");
    assertThat(outcome[1]).isIn("ENOTCONN", "ECONNABORTED");
    box.shell().sh("seq $1 | cmp - <(head -n $1 $2)", outcome[0], file).ok();
  }

  @Test
  void unmountClearsADeadMount() {
    Path directory = box.directory();
    box.shell().sh("echo kept >$1/f", directory).ok();
    Mount mount = box.shell().mount(directory);
    // As when a whole cgroup is killed: the guard, which is the server's child, dies too.
    ProcessHandle server = ProcessHandle.of(mount.serverPid()).orElseThrow();
    List<ProcessHandle> guards = server.children().toList();
    guards.forEach(ProcessHandle::destroyForcibly);
    Wait.until(() -> assertThat(guards).noneMatch(guard -> Processes.isRunning(guard.pid())));
    server.destroyForcibly();
    mount.awaitServerExit();
    assertThat(box.shell().run("ls", directory).err()).contains("not connected");

    assertThat(box.shell().whofs("unmount", directory).ok().err()).contains("dead");

    assertThat(directory.resolve("f")).hasContent("kept\n");
  }

  /** Mount ids are reused at once, so a guard can wake to find another mount under its own. */
  @Test
  void lateGuardSparesTheNextMount() {
    Shell root = box.namespace();
    Path directory = box.directory();
    Mount next = root.mount(directory);
    ProcessHandle guard =
        ProcessHandle.of(next.serverPid()).orElseThrow().children().findFirst().orElseThrow();
    Object[] guardsCommand = Processes.read(guard.pid(), "cmdline").split("\0");

    root.run(guardsCommand).ok();

    assertThat(root.isMounted(directory)).isTrue();
  }

  private void assertDrains(Mount mount, Child holder) {
    assertThat(mount.launcher().finish().ok().err()).contains("unmounted", "draining");
    assertThat(box.shell().isMounted(mount.path())).isFalse();
    write(holder, "afterwards");
    assertThat(mount.path().resolve("held")).hasContent("afterwards\n");
    holder.finish().ok();
    mount.awaitServerExit();
  }

  private Child hold(Path file) {
    return box.shell().startSh(HOLDER, file).awaitOut("open");
  }

  private static void write(Child holder, String line) {
    holder.send(line).awaitOut("wrote " + line);
  }

  /** Writes numbers until stdin ends or a write fails, then prints the last good one and why. */
  private Child countInto(Path file) {
    String script =
        """
        import errno, os, select, sys
        file, count = os.open(sys.argv[1], os.O_CREAT | os.O_WRONLY), 0
        try:
            while not select.select([0], [], [], 0)[0]:
                os.write(file, b'%d\\n' % (count + 1))
                count += 1
                if count == 1000:
                    print('busy')
            os.close(file)
            print(count, 'finished')
        except OSError as e:
            print(count, errno.errorcode[e.errno])
        """;
    return box.shell().startPython(script, file).awaitOut("busy");
  }

  private Json statusOf(Mount mount) {
    return Json.lines(box.shell().whofs("status", "--format", "json").out()).stream()
        .filter(status -> status.has("pid", mount.serverPid()))
        .findFirst()
        .orElseThrow();
  }

  /** Those releases send a single u, and know the kinds of line by their first words. */
  @Test
  void aCommandOfAnEarlierReleaseCanUnmount() {
    Path directory = box.directory();
    Mount mount = box.shell().mount(directory);
    box.shell().startSh("exec 3>$1/f; echo open; read -r", directory).awaitOut("open");
    String client =
        """
        import os, socket, sys
        prefix = f'@whofs/0/{os.stat(sys.argv[1]).st_dev}/'
        name = max(line.split()[-1] for line in open('/proc/net/unix') if prefix in line)
        server = socket.socket(socket.AF_UNIX)
        server.connect('\\0' + name[1:])
        server.send(b'u')
        print(server.makefile().read())
        """;

    List<String> reply = box.shell().python(client, mount.path()).lines();

    assertThat(reply.get(0)).isEqualTo("0whofs: unmounted " + directory);
    assertThat(reply.get(1)).startsWith("whofs: draining: ");
  }
}
