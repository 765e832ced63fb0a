package whofs.it.trace;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.parallel.Isolated;
import whofs.it.support.Actor;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Kernel;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.Wait;
import whofs.it.support.Watch;

/** Situations in which eBPF could be silent, count twice or name the wrong process. */
@Isolated
@Tag(Tags.GUEST_ONLY)
class TracedAnswersIT {
  @RegisterExtension static final Sandbox BOX = new Sandbox();

  private static final String PREPARE =
      """
      mkdir -p tree/{lower,upper,work,merged,full,minix,mounted,cold} private
      echo old >tree/lower/conf
      echo x >tree/cold/data
      mount -n -t overlay -o "lowerdir=$PWD/tree/lower,upperdir=$PWD/tree/upper,workdir=$PWD/tree/work" overlay tree/merged
      mount -n -t tmpfs -o nr_inodes=2 tmpfs tree/full
      cp /bin/cat tree/full/program
      truncate -s 8M minix.img
      mkfs.minix -3 minix.img
      mount -n -t minix -o loop minix.img tree/minix
      """;

  private static Shell shell;
  private static Path tree;
  private static Path inside;
  private static Child container;
  private static Actor actor;
  private static Watch watch;
  private static Calls calls;

  @BeforeAll
  static void start() {
    Path top = BOX.directory();
    tree = top.resolve("tree");
    shell = BOX.namespace().in(top);
    shell.sh(PREPARE).ok();
    String script = "mount -n -t tmpfs t private; echo in; read x; echo x >private/f; read x";
    container = shell.start("unshare", "-m", "sh", "-c", script).awaitOut("in");
    inside = Path.of("/proc/" + container.pid() + "/root" + top.resolve("private"));
    actor = new Actor(shell, tree);
    actor.run(
        "exec('def attempt(call, *arguments):\\n try: call(*arguments)\\n except OSError: return\\n raise AssertionError(call)')");
    watch = Watch.start(shell, "--source", "ebpf", "--exclude-op", "read", tree, inside);
    calls = new Calls(actor, watch.log());
  }

  @Test
  void aProcessThatIsLongGoneHasItsCommandLineAndParents() {
    shell.sh("echo 'sh inner.sh; :' >outer.sh; echo 'touch tree/brief; :' >inner.sh").ok();
    watch.whileStopped(() -> shell.run("sh", "outer.sh").ok());
    Json event = watch.log().awaitEvent("create", tree.resolve("brief"));

    assertThat(event.text("cmdline")).isEqualTo("touch tree/brief");
    assertThat((List<?>) event.fields().get("parents"))
        .extracting(parent -> ((Json) parent).text("script"))
        .startsWith("inner.sh", "outer.sh");
  }

  @Test
  void anOverlayAndItsUpperDirectoryCountOnce() {
    assertThat(
            actor.summaryOf(
                watch.log(),
                "append('merged/a'); chmod('merged/a', 0o600); rename('merged/a', 'merged/b');"
                    + " append('merged/conf'); unlink('merged/conf'); append('upper/direct')"))
        .filteredOn(event -> !event.contains(" lower"))
        .containsExactly(
            "create merged/a",
            "write merged/a",
            "release merged/a",
            "chmod merged/a",
            "rename merged/a merged/b",
            "open merged/conf",
            "write merged/conf",
            "release merged/conf",
            "unlink merged/conf",
            "create upper/direct",
            "write upper/direct",
            "release upper/direct");
  }

  @Test
  void syncsAreLogged() {
    actor.run(
        "f = open('synced', O_WRONLY | O_CREAT); g = open('merged/synced', O_WRONLY | O_CREAT)");

    assertThat(calls.of("fsync(f); fdatasync(g); d = open('full', O_RDONLY); fsync(d)"))
        .containsExactly("fsync synced", "fsync merged/synced", "opendir full", "fsyncdir full");
  }

  @Test
  void missingNamesAndOpensThatTheFilesystemRefusesAreLogged() {
    shell.start(tree.resolve("full/program")).send("running").awaitOut("running");

    assertThat(
            calls.of(
                "attempt(stat, 'no/such'); attempt(stat, '../no'); stat('full');"
                    + " attempt(append, 'full/new'); attempt(append, 'full/program')"))
        .containsExactly(
            "getattr no/such ENOENT", "create full/new ENOSPC", "open full/program ETXTBSY");
  }

  @Test
  void aFilesystemWithoutHooksLacksOnlyItsTransfers() {
    // Before Linux 6.6 tmpfs writes through a generic function, so its hook also sees minix.
    List<String> expected =
        Kernel.isBefore(6, 6)
            ? List.of("create minix/a", "write minix/a 1@0", "chmod minix/a", "unlink minix/a")
            : List.of("create minix/a", "chmod minix/a", "unlink minix/a");

    assertThat(calls.of("append('minix/a'); chmod('minix/a', 0o600); unlink('minix/a')"))
        .isEqualTo(expected);
    assertThat(watch.process().err())
        .contains("reads and writes will be missed on " + tree + "/minix");
  }

  @Test
  void aWriteByHandleToAFileThatTheKernelHasForgottenIsMarkedAsALoss() {
    String script =
        """
        import ctypes, os, struct
        libc = ctypes.CDLL(None)
        handle = ctypes.create_string_buffer(struct.pack('Ii', 128, 0), 136)
        assert libc.name_to_handle_at(-100, b'tree/cold/data', handle, ctypes.byref(ctypes.c_int()), 0) == 0
        for _ in range(3):
            os.sync()
            with open('/proc/sys/vm/drop_caches', 'w') as caches: caches.write('2')
        os.write(libc.open_by_handle_at(os.open('.', os.O_RDONLY), handle, os.O_WRONLY), b'y')
        """;
    int start = actor.mark(watch.log());
    shell.python(script).ok();

    watch.process().awaitErr("a file was opened by handle");
    int end = actor.mark(watch.log());
    assertThat(watch.log().events().subList(start, end)).anyMatch(event -> event.has("op", "lost"));
  }

  @Test
  void aContainersFileIsNotTheHosts() {
    shell.sh("echo x >private/of-the-host").ok();
    container.send("");

    assertThat(watch.log().awaitEvent("write", inside.resolve("f")).has("pid", container.pid()))
        .isTrue();
    assertThat(watch.log().rawLines()).noneMatch(line -> line.contains("of-the-host"));
  }

  @Test
  void aLaterMountsServerIsNotTheWriter() {
    Mount mount = shell.mount(tree.resolve("mounted"));
    Wait.until(
        () ->
            assertThat(actor.eventsOf(watch.log(), "mkdir('mounted/d'); rmdir('mounted/d')"))
                .hasSize(2)
                .allMatch(actor::isNamedBy));

    assertThat(actor.eventsOf(watch.log(), "append('mounted/f')"))
        .anyMatch(event -> event.has("op", "write"))
        .noneMatch(event -> event.has("comm", "whofs"));
    mount.unmount();
  }

  @Test
  void aLongWriteHasTheTimeThatItsCallerSaw() {
    actor.run("f = open('timed', O_WRONLY | O_CREAT); from time import monotonic_ns as now");
    actor.run("begin = now(); write(f, bytes(20000000)); took = (now() - begin) // 1000");
    long micros = watch.log().awaitEvent("write", tree.resolve("timed")).number("micros");

    actor.run("assert took / 2 < %d <= took".formatted(micros));
  }
}
