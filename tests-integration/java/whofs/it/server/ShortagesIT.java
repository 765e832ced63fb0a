package whofs.it.server;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Actor;
import whofs.it.support.Cgroup;
import whofs.it.support.Child;
import whofs.it.support.Mount;
import whofs.it.support.Processes;
import whofs.it.support.Python;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.StalledLog;
import whofs.it.support.Tags;
import whofs.it.support.Threads;
import whofs.it.support.Wait;
import whofs.it.support.Watch;

/** A server that is short of descriptors, tasks or memory does the applications no harm. */
final class ShortagesIT {
  private static final String HOARD =
      Python.PRELUDE
          + """
          while (result := attempt(os.open, sys.argv[1], os.O_RDONLY)) == 'ok':
              pass
          print(result)
          input()
          """;

  private static final String FROZEN_WRITES =
      """
      import os, sys, threading
      files = [os.open(f'{sys.argv[1]}/{n}', os.O_WRONLY | os.O_CREAT) for n in range(300)]
      print('open')
      input()
      data, written = b'x' * (1 << 20), []
      threads = [threading.Thread(target=lambda f: written.append(os.write(f, data)), args=[f]) for f in files]
      for thread in threads:
          thread.start()
      print('writing')
      for thread in threads:
          thread.join()
      print(sum(written) >> 20)
      """;

  /** Each append has to drop the pages that its log's follower is reading. */
  private static final String FOLLOWED_LOGS =
      """
      import os, time
      for name in 'abcdef':
          os.mknod(name)
          follower = os.open(name, os.O_RDONLY)
          if os.fork() == 0:
              while not os.read(follower, 4096).endswith(b'.'):
                  time.sleep(0.0005)
              os._exit(0)
          if os.fork() == 0:
              writer = os.open(name, os.O_WRONLY | os.O_APPEND)
              for data in [b'line'] * 500 + [b'.']:
                  os.write(writer, data)
                  time.sleep(0.0005)
              os._exit(0)
      print(sum(os.wait()[1] == 0 for _ in range(12)), 'ended well')
      """;

  private static final String WRITES_BY_A_LONG_PATH =
      """
      import os, sys
      os.chdir(sys.argv[1])
      for _ in range(200):
          os.mkdir('n' * 250)
          os.chdir('n' * 250)
      file = os.open('f', os.O_WRONLY | os.O_CREAT)
      for _ in range(4000):
          os.write(file, b'x')
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void aProcessThatHoardsFilesShutsNobodyElseOut() {
    Shell root = box.shell();
    Path directory = box.directory();
    root.sh("echo readable >$1/f", directory).ok();
    Mount mount = root.mount(directory).allowWarning("near its limit of 600 descriptors");
    root.run("prlimit", "--pid", mount.serverPid(), "--nofile=600").ok();
    // The server takes up its new limit within a moment.
    Wait.until(
        () -> assertThat(root.python(HOARD, directory.resolve("f")).out()).isEqualTo("ENFILE\n"));

    // The kernel tells of the last hoarder's closes only after its exit.
    mount.assertNoLeak();

    root.startPython(HOARD, directory.resolve("f")).awaitOut("ENFILE");

    assertThat(root.run("cat", directory.resolve("f")).text()).isEqualTo("readable");
    assertThat(mount.unmountBusy().err())
        .contains("near its limit of 600 descriptors", "unmounted");
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aServerWithNoDescriptorLeftStillUnmounts(boolean byCommand) {
    Shell root = box.shell();
    Path directory = box.directory();
    Mount mount = root.mount(directory).allowWarning("Too many open files");
    String lowestFree = "n=0; while [ -L /proc/$1/fd/$n ]; do n=$((n + 1)); done; ";
    root.sh(lowestFree + "prlimit --pid $1 --nofile=$n", mount.serverPid()).ok();

    if (byCommand) {
      assertThat(mount.unmountBusy().err()).contains("unmounted").doesNotContain("dead");
    } else {
      root.signal("TERM", mount.serverPid());
    }

    mount.awaitServerExit();
    assertThat(root.isMounted(directory)).isFalse();
  }

  @ParameterizedTest
  @ValueSource(ints = {17, 21, 25, 29})
  void aStartWithTooFewTasksSaysSoAndLeavesNoMount(int tasks) {
    Path directory = box.directory();
    try (Cgroup group = new Cgroup(box.shell(), "pids")) {
      group.limitTasks(tasks);

      Result start = box.shell().run(group.prefix(), Sandbox.LAUNCHER, "-f", directory);

      assertThat(start.hasStatus(1).err()).contains("raise the limit on tasks");
      assertThat(box.shell().isMounted(directory)).isFalse();
    }
  }

  @Test
  void aServerThatCanStartNoMoreThreadsServesLocksAndUnmounts() {
    Shell root = box.shell();
    Path directory = box.directory();
    try (Cgroup group = new Cgroup(root, "pids")) {
      group.limitTasks(64);
      Mount mount =
          root.mountWith(directory, group.prefix(), Sandbox.LAUNCHER, "-f", directory)
              .allowWarning("cannot start another thread");
      group.limitTasks(1);
      Path file = directory.resolve("f");
      Child holder = root.start("flock", file, "sh", "-c", "echo held; cat").awaitOut("held");
      Child waiter = root.start("flock", file, "echo", "got it");
      Wait.until(() -> assertThat(Processes.read(waiter.pid(), "wchan")).contains("request_wait"));

      holder.finish().ok();

      assertThat(waiter.finish().text()).isEqualTo("got it");
      mount.unmount();
    }
  }

  @Test
  void aServerThatCanStartNoMoreThreadsServesFollowersAndTheirWriters() {
    Path directory = box.directory();
    try (Cgroup group = new Cgroup(box.shell(), "pids")) {
      Mount mount =
          box.shell()
              .mountWith(
                  directory, group.prefix(), Sandbox.LAUNCHER, "-f", "--op", "unlink", directory)
              .allowWarning("cannot start another thread");
      group.limitTasks(1);

      assertThat(box.shell().in(directory).python(FOLLOWED_LOGS).text()).isEqualTo("12 ended well");

      mount.unmount();
    }
  }

  /** Each open waits for a lease on the real file, and so holds a worker. */
  @Test
  @Tag(Tags.EXTENDED)
  void aServerThatCanStartNoMoreThreadsLetsKilledCallersGo() {
    Path directory = box.directory();
    Shell shell = box.shell();
    Actor leaseHolder = new Actor(shell, directory);
    leaseHolder.run("import fcntl, signal; signal.signal(signal.SIGIO, signal.SIG_IGN)");
    leaseHolder.run(
        "[fcntl.fcntl(open(f'f{i}', O_RDONLY | O_CREAT), 1024, fcntl.F_RDLCK) for i in range(24)]");
    try (Cgroup group = new Cgroup(shell, "pids")) {
      Mount mount =
          shell
              .mountWith(
                  directory, group.prefix(), Sandbox.LAUNCHER, "-f", "--op", "unlink", directory)
              .allowWarning("cannot start another thread");
      group.limitTasks(1);
      List<Child> openers =
          IntStream.range(0, 24)
              .mapToObj(
                  i ->
                      shell.start(
                          "dd",
                          "if=/dev/null",
                          "conv=nocreat,notrunc",
                          "of=" + directory.resolve("f" + i)))
              .toList();
      for (Child opener : openers) {
        Wait.until(() -> assertThat(Processes.read(opener.pid(), "comm")).startsWith("dd"));
        Wait.until(() -> assertThat(Processes.read(opener.pid(), "wchan")).isNotIn("", "0"));
      }
      // No failed try to start a thread may make the last free worker take an open as well.
      long refused = group.refusedTasks();
      Wait.until(() -> assertThat(group.refusedTasks()).isGreaterThan(refused + 8));

      openers.forEach(opener -> shell.signal("KILL", opener.pid()));
      Wait.until(
          () ->
              assertThat(openers)
                  .allMatch(opener -> Processes.read(opener.pid(), "cmdline").isEmpty()));

      group.limitTasks("max");
      mount.unmount();
    }
  }

  /** The server's write to the frozen filesystem outlasts SIGKILL, and keeps /dev/fuse open. */
  @Test
  void aKilledServerWithAThreadThatCannotEndHoldsNoCaller() {
    Shell root = box.namespace();
    Path top = freezable(root);
    Path directory = top.resolve("d");
    Mount mount = root.mount(directory);
    Child writer =
        root.startSh("exec 3>$1/f; echo open; read -r; echo x >&3", directory).awaitOut("open");
    root.run("fsfreeze", "-f", top).ok();
    try {
      writer.send("go");
      Wait.until(() -> assertThat(Threads.inState(mount.serverPid(), "D")).isPositive());

      root.signal("KILL", mount.serverPid());

      assertThat(writer.finish().hasStatus(1).err()).contains("connection abort");
      Wait.until(() -> assertThat(root.isMounted(directory)).isFalse());
    } finally {
      root.run("fsfreeze", "-u", top).ok();
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {24, 100})
  void aStartWithTooLittleMemorySaysSo(int megabytes) {
    try (Cgroup group = new Cgroup(box.shell(), "memory")) {
      group.limitMemory(megabytes);

      Result start = box.shell().run(group.prefix(), Sandbox.LAUNCHER, "-f", box.directory());

      assertThat(start.hasStatus(1).err())
          .startsWith("whofs: this cgroup allows " + megabytes + " MB of memory");
    }
  }

  @Test
  void aMountOverTmpfsWarnsOfItsMemoryLimit() {
    Shell root = box.namespace();
    Path directory = Watch.quietDirectory(root);
    try (Cgroup group = new Cgroup(root, "memory")) {
      group.limitMemory(256);

      Result run = root.run(group.prefix(), Sandbox.LAUNCHER, "-f", "--duration", "1ms", directory);

      assertThat(run.ok().err()).contains("tmpfs through the mount counts against the 256 MB");
    }
  }

  @Test
  @Tag(Tags.EXTENDED)
  void manyLargeWritesToAFrozenFilesystemWaitInTheKernel() {
    Shell root = box.namespace();
    Path top = freezable(root);
    Path directory = top.resolve("d");
    Mount mount = root.mount(directory);
    Child writer = root.startPython(FROZEN_WRITES, directory).awaitOut("open");
    root.run("fsfreeze", "-f", top).ok();
    try {
      writer.send("go").awaitOut("writing");
      Wait.until(() -> assertThat(Threads.inState(mount.serverPid(), "D")).isGreaterThan(90));
    } finally {
      root.run("fsfreeze", "-u", top).ok();
    }

    assertThat(writer.finish().lines()).endsWith("300");
    assertThat(peakMegabytes(mount)).isLessThan(230);
  }

  @Test
  @Tag(Tags.EXTENDED)
  void aStalledLogHoldsFewEventsIfTheirPathsAreLong() {
    Shell root = box.namespace();
    Path directory = Watch.quietDirectory(root);
    StalledLog log = new StalledLog(box);
    Mount mount =
        root.mount(directory, "--op", "write", "-l", log.path()).allowWarning("events lost");

    root.python(WRITES_BY_A_LONG_PATH, directory).ok();

    assertThat(peakMegabytes(mount)).isLessThan(160);
    log.resume();
    assertThat(mount.unmount().err()).contains("events lost");
  }

  /** The top of a new ext4, with the directory d in it. */
  private Path freezable(Shell namespace) {
    Path top = box.directory();
    String script = "truncate -s 500M $2; mkfs.ext4 -q $2; mount -n -o loop $2 $1; mkdir $1/d";
    namespace.sh(script, top, box.file("image")).ok();
    return top;
  }

  private static long peakMegabytes(Mount mount) {
    String status = Processes.read(mount.serverPid(), "status");
    return Long.parseLong(status.replaceFirst("(?s).*VmHWM:\\s*(\\d+).*", "$1")) >> 10;
  }
}
