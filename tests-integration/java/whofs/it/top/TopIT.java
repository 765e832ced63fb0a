package whofs.it.top;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Actor;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.User;

/** Sums by process, under fanotify and from a mount's log. */
final class TopIT {
  private static final String SCRIPTS =
      """
      echo 'print("ready", flush=True); input()
      for i in range(300): open("cache/%d" % i, "wb").write(bytes(10000))
      print("done", flush=True); input()' >spool.py
      echo 'import os; print("ready", flush=True); input()
      f = os.open("app.log", os.O_WRONLY | os.O_CREAT)
      for i in range(5): os.write(f, bytes(20000)); os.fsync(f)
      print("done", flush=True); input()' >logger.py
      echo 'for i in 1 2 3; do cp /etc/passwd copies/$i; head -c 9 /dev/zero >copies/$i.head; done' >job.sh
      mkdir cache copies
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  private Path tree;
  private Shell shell;

  @BeforeEach
  void prepare() {
    tree = box.directory();
    shell = box.namespace();
    shell.run("mount", "-n", "-t", "tmpfs", "tmpfs", tree).ok();
    shell = shell.in(tree);
    shell.sh(SCRIPTS).ok();
  }

  /** A script that has started before top is named however late its notifications are read. */
  private List<Child> startScripts() {
    return Stream.of("spool.py", "logger.py")
        .map(script -> shell.start("python3", "-I", script).awaitOut("ready"))
        .toList();
  }

  private static void work(List<Child> scripts) {
    scripts.forEach(script -> script.send("").awaitOut("done"));
  }

  @Test
  @Tag(Tags.OLD_KERNEL_FULL)
  void manySmallFilesAddUpAndScriptsStayApart() {
    List<Child> scripts = startScripts();
    TopRun top = TopRun.start(shell, "--source", "fanotify", tree);
    work(scripts);

    assertThat(top.rows())
        .extracting(
            row -> row.text("script"), row -> row.number("bytes_grown"), row -> row.text("path"))
        .containsExactly(
            tuple("spool.py", 3_000_000L, tree + "/cache"),
            tuple("logger.py", 100_000L, tree + "/app.log"));
  }

  @Test
  void aWriterInPlaceComesFirstByItsCounters() {
    Actor actor = new Actor(shell, tree);
    actor.run("f = open('db', O_RDWR | O_CREAT); write(f, bytes(100000))");
    TopRun top = TopRun.start(shell, "--source", "fanotify", tree);
    actor.run("for i in range(500): pwrite(f, bytes(100000), 0)");
    work(startScripts());

    Json first = top.rows().get(0);
    assertThat(first.text("path")).isEqualTo(tree + "/db");
    assertThat(first.number("bytes_written_estimated")).isBetween(50_000_000L, 50_001_000L);
    assertThat(first.number("bytes_grown")).isZero();
  }

  @Test
  @Tag(Tags.EXTENDED)
  void aMillionFilesAndTenThousandProcessesFitItsMemory() {
    String flood =
        """
        import os
        for i in range(10000):
            if os.fork() == 0:
                os.write(os.open('/proc/self/comm', os.O_WRONLY), b'w%d' % i)
                os.mkdir('cache/%d' % i)
                for j in range(100):
                    os.write(os.open('cache/%d/%d' % (i, j), os.O_WRONLY | os.O_CREAT), b'x')
                os._exit(0)
            os.wait()
            if i >= 500:
                os.system('rm -r cache/%d' % (i - 500))
        """;
    // In a guest, this runs under eBPF.
    TopRun top = TopRun.start(shell, tree);
    shell.timeout(Duration.ofMinutes(10)).python(flood).ok();

    assertThat(top.peakBytes()).isLessThan(128_000_000);
    Result result = top.end();
    assertThat(result.err()).contains("too many files to keep");
    assertThat(Json.lines(result.out()).stream().mapToLong(row -> row.number("writes")).sum())
        .as(result.err())
        .satisfiesAnyOf(
            writes -> assertThat(writes).isEqualTo(1_000_000),
            // On a busy machine the kernel's queue overflows.
            writes -> assertThat(result.err()).contains("some calls may have been missed"));
  }

  @Test
  void aLogAddsUpByProcessAsTheClosingLinesDo() {
    Mount mount = shell.in(box.root()).mount(tree, "--format", "json");
    List<Child> scripts = startScripts();
    work(scripts);
    scripts.forEach(script -> script.send("").finish().ok());
    shell.run("sh", "job.sh").ok();
    String closing = shell.in(box.root()).whofs("unmount", tree).ok().err();

    assertThat(closing)
        .containsSubsequence(
            "spool.py",
            "3.0 MB to 300 files in " + tree + "/cache/",
            "logger.py",
            "100 kB to " + tree + "/app.log",
            "job.sh (");
    assertThat(
            Json.lines(
                shell
                    .whofs(
                        "report",
                        "--sum",
                        "process",
                        "--top",
                        3,
                        "--format",
                        "json",
                        mount.logFile())
                    .text()))
        .extracting(row -> row.text("script"), row -> row.number("syncs"), row -> row.text("path"))
        .containsExactly(
            tuple("spool.py", 0L, tree + "/cache"),
            tuple("logger.py", 5L, tree + "/app.log"),
            tuple("job.sh", 0L, tree + "/copies"));
  }

  @Test
  void whatItCannotDoIsRefused() {
    assertThat(shell.whofs("top", "--failed", tree).hasStatus(2).err()).contains("use whofs who");
    assertThat(shell.whofs("top", "missing").hasStatus(2).err()).contains("No such file");
    assertThat(shell.as(User.FIRST).whofs("top", tree).hasStatus(1).err()).contains("needs root");
  }
}
