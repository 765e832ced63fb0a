package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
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
import whofs.it.support.Wait;
import whofs.it.support.Watch;

/** A file that the filters exclude is left to the kernel, until it is renamed into a match. */
final class HandoverIT extends JsonOnExt4 {
  private static final int WRITES = 1000;

  /** Room for what a server writes by itself, such as its log. */
  private static final int FEW = WRITES / 10;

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
  void onlyTheWritesThatAreLoggedReachTheServer() {
    assumePassthrough(Side.MOUNTED);
    Site site = site(Side.MOUNTED);
    site.sh("touch old; chmod 666 old").ok();
    Shell other = site.root().as(User.FIRST);

    assertThat(repliesToWrites(mount(), appender(site.root(), site.path(), "new"))).isLessThan(FEW);
    assertThat(repliesToWrites(mount(), appender(other, site.path(), "old"))).isLessThan(FEW);
    assertThat(repliesToWrites(mount(), appender(other, site.path(), "a.log")))
        .isGreaterThanOrEqualTo(WRITES);

    assertThat(site.sh("stat -c %s new old a.log").lines())
        .containsOnly(String.valueOf(WRITES + 1));
    assertThat(logged(site, "write", "path", "size")).hasSize(WRITES + 1).containsOnly("a.log 1");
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
    assumePassthrough(Side.MOUNTED);
    Site site = site(Side.MOUNTED);
    site.sh("mkdir sub").ok();
    Actor writer = appender(site.root(), site.path(), "sub/data");
    // A notification that is read late cannot tell on which side of the rename its write was.
    assertThat(logged(site, "write", "path")).isEmpty();

    writer.run(
        "at = path.expandvars('%s/'); rename(at + '%s', at + '%s'); write(fd, b'y')"
            .formatted(place, from, to));

    mount().log().awaitEvent("write", site.path().resolve(path));
    // whofs hears of a rename beneath only afterwards, and then knows no more than the file's
    // times.
    String byWriter = path + " " + writer.pid();
    List<String> first = logged(site, "write", "path", "pid");
    assertThat(first)
        .isNotEmpty()
        .isSubsetOf(place.equals(".") ? List.of(byWriter) : List.of(byWriter, path + " null"));

    writer.run("write(fd, b'z')");
    Wait.until(
        () ->
            assertThat(logged(site, "write", "path", "pid"))
                .hasSizeGreaterThan(first.size())
                .endsWith(byWriter));
    writer.runLast("pass");
    assertThat(site.sh("cat $1", path).text()).isEqualTo("xyz");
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
  void neighbourOfASingleTargetCostsNothingUntilItTakesItsPlace() {
    assumePassthrough(Side.MOUNTED);
    Shell root = box.namespace();
    Path directory = Watch.quietDirectory(root);
    Path target = directory.resolve("target");
    root.run("touch", target).ok();
    Mount mount = root.mount(target, "--format", "json");
    Actor writer = appender(root, directory, "neighbour");

    assertThat(repliesToWrites(mount, writer)).isLessThan(FEW);
    writer.run("rename('neighbour', 'target'); write(fd, b'y')");

    assertThat(mount.log().awaitEvent("write", target)).matches(writer::isNamedBy);
    writer.runLast("pass");
  }

  @Test
  void directIoKeepsEveryWriteWithTheServer() {
    Shell root = box.namespace();
    Path directory = Watch.quietDirectory(root);
    root.mount(directory, "--include", "*.log", "-o", "direct_io");
    Actor writer = appender(root, directory, "data");

    // The kernel's own descriptor of a file that is handed over would go on appending.
    writer.runLast("import fcntl; fcntl.fcntl(fd, fcntl.F_SETFL, 0); pwrite(fd, b'y', 0)");

    assertThat(root.run("cat", directory.resolve("data")).text()).isEqualTo("y");
  }

  /** It has the file open as fd, and has written one byte. */
  private static Actor appender(Shell shell, Path home, String name) {
    Actor actor = new Actor(shell, home);
    actor.run("fd = open('%s', %s, 0o644); write(fd, b'x')".formatted(name, APPEND));
    return actor;
  }

  /** Each reply to the kernel is one of the server's write calls. */
  private static long repliesToWrites(Mount mount, Actor writer) {
    long before = writeCalls(mount);
    writer.run("for _ in range(%d): write(fd, b'x')".formatted(WRITES));
    return writeCalls(mount) - before;
  }

  private static long writeCalls(Mount mount) {
    String counters = Processes.read(mount.serverPid(), "io");
    assertThat(counters).as("the server's I/O counters").contains("syscw: ");
    return Long.parseLong(counters.replaceFirst("(?s).*syscw: (\\d+).*", "$1"));
  }
}
