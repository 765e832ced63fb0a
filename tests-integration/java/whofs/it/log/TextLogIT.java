package whofs.it.log;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Line;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.User;

/** The text lines of each operation, and the process that they name. */
final class TextLogIT {
  @RegisterExtension static final Sandbox BOX = new Sandbox();

  private static Mount mount;

  private Path directory;
  private Shell shell;

  @BeforeAll
  static void mount() {
    mount = BOX.shell().env("LC_ALL", "C").mount(BOX.directory());
  }

  @BeforeEach
  void makeDirectory() {
    directory =
        Path.of(BOX.shell().sh("d=$(mktemp -d -p $1); chmod 777 $d; echo $d", mount.path()).text());
    shell = BOX.shell().in(directory);
  }

  /** This test's lines so far, with its directory shown as {@code D}. */
  private List<Line> lines() {
    shell.sh("! test -e end-of-test").ok();
    mount.log().awaitMessage("getattr " + directory + "/end-of-test");
    return mount.log().lines().stream()
        .filter(line -> line.message().contains(directory + "/"))
        .map(
            line ->
                new Line(
                    line.message().replace(directory.toString(), "D"),
                    line.succeeded(),
                    line.pid(),
                    line.comm(),
                    line.uid()))
        .toList();
  }

  /** How many lookups there are is up to the kernel, and a release comes when it pleases. */
  private List<Line> changesAndReads() {
    return lines().stream()
        .filter(line -> !line.message().matches("(getattr|release|flush) .*"))
        .toList();
  }

  @Test
  void eachOperationIsLoggedOnceAndInOrder() {
    long pid =
        shell
            .python(
                """
                import os
                os.umask(0o022)
                fd = os.open('f', os.O_CREAT | os.O_RDWR, 0o666)
                os.pwrite(fd, b'data', 3); os.pread(fd, 100, 5); os.fsync(fd)
                os.posix_fallocate(fd, 10, 20); os.ftruncate(fd, 9); os.truncate('f', 8)
                os.open('f', os.O_RDONLY); os.open('f', os.O_WRONLY | os.O_TRUNC)
                os.chmod('f', 0o600); os.chown('f', 1, 1); os.utime('f'); os.statvfs('f')
                os.setxattr('f', 'user.a', b'1'); os.getxattr('f', 'user.a')
                os.listxattr('f'); os.removexattr('f', 'user.a')
                os.link('f', 'hard'); os.symlink('f', 'soft'); os.readlink('soft')
                os.rename('hard', 'moved'); os.unlink('moved'); os.mkfifo('fifo')
                os.mkdir('dir'); os.listdir('dir'); os.fsync(os.open('dir', os.O_RDONLY)); os.rmdir('dir')
                """)
            .ok()
            .pid();
    List<Line> lines = changesAndReads();
    assertThat(lines)
        .extracting(Line::message)
        .containsExactly(
            "mknod D/f 100644 S_IFREG (normal file creation)",
            "open readwrite D/f",
            "write 4 bytes to D/f at offset 3",
            "4 bytes written to D/f at offset 3",
            "read 100 bytes from D/f at offset 5",
            "2 bytes read from D/f at offset 5",
            "fsync D/f",
            "fallocate 20 bytes in D/f at offset 10",
            "truncate D/f to 9 bytes",
            "truncate D/f to 8 bytes",
            "open D/f",
            "open writeonly D/f",
            "truncate D/f to 0 bytes",
            "chmod D/f to 100600",
            "chown D/f to 1:1 daemon:daemon",
            "utimens D/f",
            "statfs D/f",
            "setxattr D/f user.a",
            "getxattr D/f user.a",
            "listxattr D/f",
            "removexattr D/f user.a",
            "hard link from D/hard to D/f",
            "symlink from D/soft to f",
            "readlink D/soft",
            "rename D/hard to D/moved",
            "unlink D/moved",
            "mkfifo D/fifo 10644 S_IFFIFO (fifo creation)",
            "mkdir D/dir 755",
            "readdir D/dir",
            "fsyncdir D/dir",
            "rmdir D/dir");
    assertThat(lines)
        .extracting(Line::succeeded, Line::pid, Line::comm, Line::uid)
        .containsOnly(tuple(true, pid, "python3", 0L));
  }

  @Test
  void aFailureIsAnErrorLine() {
    shell.sh("mkdir -p full/sub; chmod 777 full").ok();
    long pid = shell.as(User.FIRST).run("rmdir", "full", "missing").hasStatus(1).pid();
    assertThat(lines())
        .contains(
            new Line("rmdir D/full", false, pid, "rmdir", User.FIRST.uid()),
            new Line("getattr D/missing", false, pid, "rmdir", User.FIRST.uid()));
  }

  @Test
  void aThreadIsLoggedAsItsProcess() {
    long pid =
        shell
            .python(
                """
                import os, threading
                def work():
                    with open('/proc/thread-self/comm', 'w') as comm:
                        comm.write('worker')
                    os.mkdir('by-thread', 0o700)
                threading.Thread(target=work).start()
                """)
            .ok()
            .pid();
    assertThat(changesAndReads())
        .containsExactly(new Line("mkdir D/by-thread 700", true, pid, "python3", 0));
  }

  @Test
  void theNameAndUidAreThoseOfTheMoment() {
    long pid =
        shell
            .python(
                """
                import os
                comm = os.open('/proc/self/comm', os.O_WRONLY)
                os.mkdir('a', 0o700)
                os.write(comm, b'renamed')
                os.mkdir('b', 0o700)
                os.setuid(61001)
                os.mkdir('c', 0o700)
                os.execv('/bin/rmdir', ['not-the-name', 'c'])
                """)
            .ok()
            .pid();
    assertThat(changesAndReads())
        .containsExactly(
            new Line("mkdir D/a 700", true, pid, "python3", 0),
            new Line("mkdir D/b 700", true, pid, "renamed", 0),
            new Line("mkdir D/c 700", true, pid, "renamed", 61001),
            new Line("rmdir D/c", true, pid, "rmdir", 61001));
  }

  @Test
  void processesThatLiveAMillisecondAreAllNamed() {
    List<String> pids = shell.sh("for i in {1..50}; do mkfifo $i & echo $!; done; wait").lines();
    assertThat(changesAndReads())
        .hasSize(50)
        .allSatisfy(line -> assertThat(line.comm()).isEqualTo("mkfifo"))
        .extracting(line -> Long.toString(line.pid()))
        .containsExactlyInAnyOrderElementsOf(pids);
  }

  @Test
  void aReleaseNamesTheOpener() {
    long opener = shell.sh("exec 3>f; exec true").ok().pid();
    Line release = mount.log().awaitMessage("release " + directory + "/f");
    assertThat(release).extracting(Line::pid, Line::comm).containsExactly(opener, "bash");
  }

  @Test
  void concurrentCallersKeepTheirOwnOrder() {
    List<String> pids =
        shell
            .sh(
                "for i in {1..6}; do dd if=/dev/zero of=f$i bs=1 count=300 status=none & echo $!; done; wait")
            .lines();
    List<Line> lines = lines();
    assertThat(pids).hasSize(6);
    for (int i = 0; i < pids.size(); i++) {
      long pid = Long.parseLong(pids.get(i));
      String prefix = "write 1 bytes to D/f" + (i + 1) + " at offset ";
      assertThat(
              lines.stream()
                  .filter(line -> line.pid() == pid)
                  .map(Line::message)
                  .filter(text -> text.startsWith("write ")))
          .containsExactlyElementsOf(IntStream.range(0, 300).mapToObj(at -> prefix + at).toList());
    }
  }

  @Test
  void noNameForgesALineOrReachesTheTerminal() {
    long pid =
        shell
            .python(
                """
                import os
                os.write(os.open('/proc/self/comm', os.O_WRONLY), b'\\x1b[H uid = 7 ]\\n')
                for name in (b'a\\nb\\\\n', b'\\x1b[2J\\r\\xc2\\x9b', b'\\xff\\xc3\\xa9',
                             b'x {SUCCESS} [ pid = 1 init uid = 0 ]'):
                    os.mkdir(name, 0o700)
                """)
            .ok()
            .pid();
    List<Line> lines = changesAndReads();
    assertThat(lines)
        .extracting(Line::message)
        .containsExactly(
            "mkdir D/a\\nb\\\\n 700",
            "mkdir D/\\x1b[2J\\x0d\\xc2\\x9b 700",
            "mkdir D/\\xffé 700",
            "mkdir D/x \\x7bSUCCESS} [ pid \\x3d 1 init uid \\x3d 0 ] 700");
    assertThat(lines)
        .extracting(Line::pid, Line::comm, Line::uid)
        .containsOnly(tuple(pid, "\\x1b[H uid \\x3d 7 ]\\n", 0L));
  }
}
