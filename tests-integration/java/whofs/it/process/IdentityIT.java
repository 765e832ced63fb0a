package whofs.it.process;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.OffsetDateTime;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.it.support.Json;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.User;

/** Who JSON events say the caller is. */
final class IdentityIT {
  private static final String CONTAINER =
      "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef";

  @RegisterExtension static final Sandbox BOX = new Sandbox();

  private static Shell shell;
  private static Path directory;
  private static Mount mount;

  @BeforeAll
  static void mount() {
    shell = BOX.namespace();
    directory = BOX.directory("rwxrwxrwx");
    mount = shell.mount(directory, "--format", "json", "--key", "audit", "--op", "mkdir,read");
  }

  @Test
  void namesTheProgramItsParentsAndTheUserWhoLoggedIn() {
    Path made = directory.resolve("by-cron");
    Path cron = BOX.file("cron");
    shell.run("cp", "/bin/dash", cron).ok();
    String job = "echo $$; mkdir " + made + " & echo $!; wait";
    String login = "echo 4242 >/proc/self/loginuid; \"$@\"; true";
    OffsetDateTime before = OffsetDateTime.now();

    Result result =
        shell.run("setsid", cron, "-c", login, "cron", User.FIRST.prefix(), "sh", "-c", job);

    long parent = Long.parseLong(result.lines().get(0));
    long pid = Long.parseLong(result.lines().get(1));
    Json event = mount.log().awaitEvent("mkdir", made);
    assertThat(event.fields())
        .containsEntry("pid", pid)
        .containsEntry("tid", pid)
        .containsEntry("ppid", parent)
        .containsEntry("comm", "mkdir")
        .containsEntry("exe", realPath("/bin/mkdir"))
        .containsEntry("cmdline", "mkdir " + made)
        .containsEntry("uid", (long) User.FIRST.uid())
        .containsEntry("gid", (long) User.FIRST.gid())
        .containsEntry("auid", 4242L)
        .containsEntry("host", shell.run("uname", "-n").text())
        .containsEntry("result", "ok")
        .containsEntry("via", "fuse")
        .containsEntry("key", "audit")
        .doesNotContainKey("tty");
    assertThat(
            event.objects("parents").stream()
                .map(one -> one.text("comm") + " " + one.number("pid")))
        .startsWith("sh " + parent, "cron " + result.pid());
    assertThat(OffsetDateTime.parse(event.text("time"))).isBetween(before, OffsetDateTime.now());
  }

  @Test
  void namesTheTerminalAndTheThread() {
    Path made = directory.resolve("on-terminal");
    String script =
        """
        import fcntl, os, signal, sys, termios, threading
        os.setsid()
        master, terminal = os.openpty()
        fcntl.ioctl(terminal, termios.TIOCSCTTY, 0)
        thread = threading.Thread(target=os.mkdir, args=[sys.argv[1]])
        thread.start()
        thread.join()
        print(os.ttyname(terminal), thread.native_id, sep="\\n")
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        """;

    Result result = shell.python(script, made);

    assertThat(mount.log().awaitEvent("mkdir", made).fields())
        .containsEntry("tty", result.lines().get(0).replace("/dev/", ""))
        .containsEntry("tid", Long.parseLong(result.lines().get(1)))
        .containsEntry("pid", result.pid());
  }

  /** The caller's cgroup file is covered in this namespace, to leave the machine's groups alone. */
  @ParameterizedTest
  @CsvSource({
    "0::/system.slice/cron.service, cron.service,",
    "1:name=systemd:/user.slice/user-1000.slice/session-3.scope, session-3.scope,",
    "0::/system.slice/docker-" + CONTAINER + ".scope, docker-" + CONTAINER + ".scope, " + CONTAINER,
    "0::/kubepods/burstable/pod1/" + CONTAINER + ",, " + CONTAINER,
  })
  void namesTheUnitAndTheContainer(String cgroup, String unit, String container) {
    String script = "echo $1 >$2; mount -n --bind $2 /proc/$$/cgroup; exec mkdir $3/in-$$";

    long pid = shell.sh(script, cgroup, BOX.file("cgroup"), directory).ok().pid();

    Json event = mount.log().awaitEvent("mkdir", directory.resolve("in-" + pid));
    assertThat(event.text("unit")).isEqualTo(unit);
    assertThat(event.text("container")).isEqualTo(container);
  }

  @Test
  void processesThatExitAtOnceAreAllKnown() {
    String script = "for i in {1..100}; do mkdir $1/brief$i & echo $!; wait; done";

    Result result = shell.sh(script, directory);

    mount.log().awaitEvent("mkdir", directory.resolve("brief100"));
    List<Json> events = mount.log().events(event -> event.text("path").contains("/brief"));
    assertThat(events)
        .extracting(event -> event.number("pid").toString())
        .isEqualTo(result.lines());
    assertThat(events)
        .allSatisfy(
            event ->
                assertThat(event.fields())
                    .containsEntry("cmdline", "mkdir " + event.text("path"))
                    .containsEntry("ppid", result.pid()));
  }

  /** Neither the pid nor the name changes, and each program lives for a few milliseconds. */
  @Test
  void execOfAProgramWithTheSameNameIsNoticed() {
    Path first = BOX.file("tool");
    Path second = BOX.file("tool");
    Path file = directory.resolve("read-by-tools");
    shell.sh("cp /bin/dash $1; cp /bin/dash $2; echo line >$3", first, second, file).ok();
    String script = "read x <$4; [ $1 = 9 ] || exec $3 -c \"$0\" \"$0\" $(($1 + 1)) $3 $2 $4";

    long pid = shell.run(first, "-c", script, script, 0, first, second, file).ok().pid();

    List<String> expected =
        IntStream.range(0, 10)
            .mapToObj(turn -> (turn % 2 == 0 ? first : second) + " turn " + turn)
            .toList();
    mount.log().awaitEvent(event -> event.has("pid", pid) && turnOf(event).equals("9"));
    assertThat(
            mount.log().events(event -> event.has("pid", pid)).stream()
                .map(event -> event.text("exe") + " turn " + turnOf(event))
                .distinct())
        .containsExactlyElementsOf(expected);
  }

  @Test
  void programThatRunsFromTheMountIsKnown() {
    Path program = directory.resolve("own-mkdir");
    Path made = directory.resolve("by-own-mkdir");
    shell.run("cp", "/bin/mkdir", program).ok();

    shell.run(program, made).ok();

    assertThat(mount.log().awaitEvent("mkdir", made).fields())
        .containsEntry("exe", program.toString())
        .containsEntry("cmdline", program + " " + made);
  }

  /**
   * Threads fault on mapped files and start programs from the mount while another changes the
   * address space, so the locks that /proc needs are held by those who wait for the server. The
   * last exec comes from a thread, while the others are still at it.
   */
  @Test
  void callerThatFaultsAndExecsFromSeveralThreadsNeverDeadlocks() {
    String script =
        """
        import ctypes, mmap, os, subprocess, sys, threading
        home = sys.argv[1]
        libc = ctypes.CDLL(None)  # its calls run without the interpreter's lock
        libc.mmap.restype = ctypes.c_void_p
        SIZE = 1 << 18
        def mapped(flags, fd):
            return ctypes.c_void_p(libc.mmap(None, SIZE, mmap.PROT_READ, flags, fd, 0))
        def fault():
            fd = os.open(home + "/pages", os.O_RDONLY)
            os.posix_fadvise(fd, 0, 0, os.POSIX_FADV_DONTNEED)
            pages = mapped(mmap.MAP_PRIVATE | mmap.MAP_POPULATE, fd)
            assert libc.memcmp(pages, bytes(SIZE), SIZE) == 0
            libc.munmap(pages, SIZE)
            os.close(fd)
        def remap():
            libc.munmap(mapped(mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS, -1), SIZE)
        def spawn():
            subprocess.run([home + "/true"], check=True)
        def repeat(action):
            for turn in range(15):
                action()
            warmed.release()
            while True:
                action()
        warmed = threading.Semaphore(0)
        actions = [fault, fault, fault, remap, spawn, spawn]
        for action in actions:
            threading.Thread(target=repeat, args=[action]).start()
        for action in actions:
            warmed.acquire()
        threading.Thread(target=os.execv, args=[home + "/mkdir", ["mkdir", home + "/end"]]).start()
        """;
    Path home = directory.resolve("busy");
    shell.sh("mkdir $1; cp /bin/true /bin/mkdir $1; truncate -s 256K $1/pages", home).ok();

    Result result = shell.python(script, home).ok();

    assertThat(result.err()).isEmpty();
    assertThat(mount.log().awaitEvent("mkdir", home.resolve("end")).fields())
        .containsEntry("pid", result.pid())
        .containsEntry("exe", home + "/mkdir");
    List<Json> reads = mount.log().events(event -> event.is("read", home.resolve("pages")));
    List<Long> threads =
        reads.stream()
            .filter(read -> read.has("pid", result.pid()))
            .map(read -> read.number("tid"))
            .toList();
    // Nobody waits for a read-ahead, so the last exec can end its thread before it is served.
    assertThat(reads)
        .isNotEmpty()
        .allMatch(
            read ->
                read.has("pid", result.pid())
                    || (read.number("pid") == null && threads.contains(read.number("tid"))));
  }

  private static String turnOf(Json event) {
    String[] words = String.valueOf(event.text("cmdline")).split(" ");
    return words.length < 4 ? "unknown" : words[words.length - 4];
  }

  private static String realPath(String path) {
    return shell.run("realpath", path).text();
  }
}
