package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import whofs.it.fuse.Transparency.Site;
import whofs.it.support.Actor;
import whofs.it.support.Mount;
import whofs.it.support.Processes;
import whofs.it.support.Result;
import whofs.it.support.Shell;
import whofs.it.support.User;
import whofs.it.support.Watch;

/** A filter changes no call and hides no write. A reader that it excludes is left to the kernel. */
final class HandoverIT extends JsonOnExt4 {
  private static final int READS = 1000;

  /** Room for what a server writes by itself, such as its log. */
  private static final int FEW = READS / 10;

  private static final String APPEND = "O_WRONLY | O_APPEND | O_CREAT";

  HandoverIT() {
    super("--include", "*.log");
  }

  @ParameterizedTest
  @EnumSource
  void dataAndSizeAreRight(Side side) {
    Result seen =
        site(side)
            .python(
                """
                def show():
                    print(os.fstat(file).st_size, os.stat('data').st_size, os.pread(file, 99, 0),
                          get('data') == get(BENEATH + '/data'))
                file = os.open('data', os.O_CREAT | os.O_RDWR)
                os.write(file, b'abc'); show()
                os.pwrite(file, b'Z', 5); show()
                appender = os.open('data', os.O_WRONLY | os.O_APPEND)
                os.write(appender, b'de'); show()
                os.ftruncate(file, 2); os.write(appender, b'f'); show()
                fcntl.fcntl(file, fcntl.F_SETFL, os.O_APPEND); os.pwrite(file, b'X', 0); show()
                put('data', b'new'); show()
                """);

    assertThat(seen.lines())
        .containsExactly(
            "3 3 b'abc' True",
            "6 6 b'abc\\x00\\x00Z' True",
            "8 8 b'abc\\x00\\x00Zde' True",
            "3 3 b'abf' True",
            "4 4 b'abfX' True",
            "3 3 b'new' True");
  }

  @ParameterizedTest
  @EnumSource
  void appendsNeverOverwriteAWriterBeneath(Side side) {
    Result seen =
        site(side)
            .python(
                """
                here = os.open('data', os.O_CREAT | os.O_WRONLY | os.O_APPEND)
                there = os.open(BENEATH + '/data', os.O_WRONLY | os.O_APPEND)
                for _ in range(200):
                    os.write(here, b'a'); os.write(there, b'bb')
                print(os.stat('data').st_size, get('data'))
                """);

    assertThat(seen.text()).isEqualTo("600 " + "abb".repeat(200));
  }

  @ParameterizedTest
  @EnumSource
  void anotherUsersWriteClearsSetIdBitsAndRootsDoesNot(Side side) {
    Site site = site(side);
    site.sh("touch users roots; chmod 6777 users roots; echo x >>roots").ok();

    site.sh(User.FIRST, "echo x >>users").ok();

    assertThat(site.sh("stat -c %a users roots $BENEATH/{users,roots}").lines())
        .containsExactly("777", "6777", "777", "6777");
  }

  @ParameterizedTest
  @CsvSource({"PLAIN, .", "MOUNTED, .", "MOUNTED, $BENEATH"})
  void setIdBitsThatCameAfterTheOpenAreClearedToo(Side side, String place) {
    Site site = site(side);
    site.sh("touch data; chmod 777 data").ok();
    Actor writer = appender(site.root().as(User.FIRST), site.path(), "data");

    site.sh("chmod 6777 " + place + "/data").ok();
    writer.runLast("write(fd, b'x')");

    assertThat(site.sh("stat -c %a $BENEATH/data").text()).isEqualTo("777");
  }

  @Test
  void onlyTheReadsThatAreLoggedReachTheServer() {
    assumePassthrough(Side.MOUNTED);
    Site site = site(Side.MOUNTED);
    site.sh("echo x | tee data a.log").ok();

    assertThat(repliesToReads(site, "data")).isLessThan(FEW);
    assertThat(repliesToReads(site, "a.log")).isGreaterThanOrEqualTo(READS);
  }

  @ParameterizedTest
  @EnumSource
  void flagsThatFcntlClearsAreCleared(Side side) {
    Result seen =
        site(side)
            .python(
                """
                def cleared(flags):
                    fd = os.open('data', flags)
                    fcntl.fcntl(fd, fcntl.F_SETFL, 0)
                    return fd
                put('data', b'0123456789')
                os.pwrite(cleared(os.O_WRONLY | os.O_APPEND), b'a', 1)
                os.pwrite(cleared(os.O_WRONLY | os.O_DIRECT), b'd', 3)
                print(os.pread(cleared(os.O_RDONLY | os.O_DIRECT), 99, 1))
                """);

    assertThat(seen.text()).isEqualTo("b'a2d456789'");
  }

  @Test
  void aSpliceAfterARenameIntoAMatchIsLoggedWithItsSize() {
    Site site = site(Side.MOUNTED);
    site.python(
            """
            put('source', b'x' * 500)
            source, fd = os.open('source', os.O_RDONLY), os.open('data', os.O_WRONLY | os.O_CREAT)
            os.rename('data', 'a.log')
            os.sendfile(fd, source, 0, 100)
            out, into = os.pipe()
            os.splice(out, fd, os.write(into, b'x' * 200))
            """)
        .ok();

    assertThat(logged(site, "write", "path", "size")).containsExactly("a.log 100", "a.log 200");
  }

  /** A program that is still open for writing cannot be run. */
  @ParameterizedTest
  @EnumSource
  void aReaderDoesNotKeepAnEarlierWritersFileOpen(Side side) {
    site(side)
        .python(
            """
            import subprocess
            writer = os.open('tool', os.O_WRONLY | os.O_CREAT, 0o755)
            os.write(writer, open('/bin/true', 'rb').read())
            reader = os.open('tool', os.O_RDONLY)
            os.close(writer)
            # The kernel does not wait for the release.
            while attempt(subprocess.call, BENEATH + '/tool') != 'ok':
                os.sched_yield()
            """)
        .ok();
  }

  /** The writer renames and writes in one go, which leaves the server no time between the two. */
  @ParameterizedTest
  @CsvSource({
    "., sub/data, sub/a.log, sub/a.log",
    "., sub, all.log, all.log/data",
    "$BENEATH, sub/data, sub/a.log, sub/a.log",
    "$BENEATH, sub, all.log, all.log/data"
  })
  void writeAfterARenameIntoAMatchIsLogged(String place, String from, String to, String path) {
    Site site = site(Side.MOUNTED);
    site.sh("mkdir sub").ok();
    Actor writer = appender(site.root(), site.path(), "sub/data");

    writer.runLast(
        "at = path.expandvars('%s/'); rename(at + '%s', at + '%s'); write(fd, b'yz')"
            .formatted(place, from, to));

    assertThat(logged(site, "write", "path", "pid", "size"))
        .containsExactly(path + " " + writer.pid() + " 2");
  }

  /** As when logrotate runs in a container, or from a directory that it entered earlier. */
  @Test
  void writeAfterARenameBeneathHasTheNewName() {
    Site site = site(Side.MOUNTED);
    Actor writer = appender(site.root(), site.path(), "a.log");
    site.sh("mv $BENEATH/{a,b}.log").ok();
    mount().log().awaitEvent("rename", site.path().resolve("a.log"));

    writer.runLast("write(fd, b'yz')");

    assertThat(logged(site, "write", "path", "size")).containsExactly("a.log 1", "b.log 2");
  }

  @Test
  void matchingHardLinkIsLoggedWhileTheOtherNameIsOpen() {
    Site site = site(Side.MOUNTED);
    Actor unlogged = appender(site.root(), site.path(), "data");

    long pid = site.sh("ln data a.log; printf yz >>a.log").ok().pid();
    unlogged.runLast("write(fd, b'!')");

    assertThat(logged(site, "write", "path", "pid", "size", "offset"))
        .containsOnlyOnce("a.log " + pid + " 2 1");
    assertThat(site.sh("cat data").text()).isEqualTo("xyz!");
  }

  @Test
  void neighbourOfASingleTargetIsLoggedOnceItTakesItsPlace() {
    Shell root = box.namespace();
    Path directory = Watch.quietDirectory(root);
    Path target = directory.resolve("target");
    root.run("touch", target).ok();
    Mount mount = root.mount(target, "--format", "json");
    Actor writer = appender(root, directory, "neighbour");

    writer.run("rename('neighbour', 'target'); write(fd, b'y')");

    assertThat(mount.log().awaitEvent("write", target)).matches(writer::isNamedBy);
    writer.runLast("pass");
  }

  /** It has the file open as fd, and has written one byte. */
  private static Actor appender(Shell shell, Path home, String name) {
    Actor actor = new Actor(shell, home);
    actor.run("fd = open('%s', %s, 0o644); write(fd, b'x')".formatted(name, APPEND));
    return actor;
  }

  /**
   * Each reply to the kernel is one of the server's write calls. A second open rules out the cache.
   */
  private long repliesToReads(Site site, String name) {
    Actor reader = new Actor(site.root(), site.path());
    reader.run("other = open('%s', O_RDWR); fd = open('%s', O_RDONLY)".formatted(name, name));
    long before = writeCalls(mount());
    reader.runLast("for _ in range(%d): pread(fd, 1, 0)".formatted(READS));
    return writeCalls(mount()) - before;
  }

  private static long writeCalls(Mount mount) {
    String counters = Processes.read(mount.serverPid(), "io");
    assertThat(counters).as("the server's I/O counters").contains("syscw: ");
    return Long.parseLong(counters.replaceFirst("(?s).*syscw: (\\d+).*", "$1"));
  }
}
