package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInfo;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Mount;
import whofs.it.support.Processes;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.Wait;

/**
 * One server with its default settings under one load after another. The suite runs short forms;
 * {@code tests-integration/load} sets {@code whofs.load} to a percentage of the full size.
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
@Tag(Tags.HOST_ONLY)
@Tag(Tags.EXTENDED)
final class LoadIT {
  private static final int PERCENT = Integer.getInteger("whofs.load", 0);
  private static final int WRITERS = 64;
  private static final long PEAK_BYTES = 128_000_000;
  private static final long GROWTH_BYTES = 4_000_000;
  private static final int ROUNDS = 10;
  private static final int CALLS_PER_CYCLE = 10;

  /** Those that keep to their directory. Others drop the machine's caches or walk /dev and /sys. */
  private static final List<String> STRESSORS =
      List.of(
          ("access chdir chmod chown copy-file dentry dir dirdeep dirmany fallocate fcntl filename"
                  + " flock fpunch hdd link locka lockf lockofd rename seek symlink sync-file touch"
                  + " utime xattr")
              .split(" "));

  private static final String STRESSOR_SIZES =
      "--chdir-dirs 64 --copy-file-bytes 128m --dentries 256 --dirdeep-inodes 500 --dir-dirs 256"
          + " --fallocate-bytes 8m --hdd-bytes 8m --seek-size 8m --sync-file-bytes 8m";

  @RegisterExtension final Sandbox box = new Sandbox();
  private Mount mount;
  private Path directory;
  private Shell shell;
  private long startedAt;
  private String size;

  @BeforeAll
  void mount() {
    mount = box.shell().mount(box.directory());
  }

  @BeforeEach
  void enterFreshDirectory(TestInfo test) {
    directory = mount.path().resolve(test.getTestMethod().orElseThrow().getName());
    box.shell().run("mkdir", directory).ok();
    shell = box.shell().in(directory).timeout(Duration.ofMinutes(3 + PERCENT));
    startedAt = System.nanoTime();
    size = "failed";
  }

  @AfterEach
  void checkServer() {
    long seconds = Duration.ofNanos(System.nanoTime() - startedAt).toSeconds();
    long peak = memory("VmHWM");
    if (PERCENT > 0) {
      System.out.printf("load: %s; %d s; peak so far %.1f MB%n", size, seconds, peak / 1e6);
    }
    mount.assertNoLeak();
    awaitLog();
    List<String> warnings = shell.sh("grep -m 5 ' WARN ' $1 || true", mount.logFile()).lines();
    // The full run logs gigabytes, which the sandbox would read whole.
    shell.run("truncate", "--size=0", mount.logFile()).ok();
    assertThat(warnings).isEmpty();
    assertThat(peak).as("peak resident bytes").isLessThanOrEqualTo(PEAK_BYTES);
  }

  @Test
  @Order(1)
  void concurrentWriters() {
    int records = scaled(5000, 100);

    shell
        .python(
            """
            import os, sys
            writers, records = int(sys.argv[1]), int(sys.argv[2])
            def lines(writer):
                return [b'%d %d %s\\n' % (writer, n, b'x' * (n % 200)) for n in range(records)]
            gate, opener = os.pipe()
            for writer in range(writers):
                if os.fork() == 0:
                    shared = os.open('shared', os.O_CREAT | os.O_WRONLY | os.O_APPEND)
                    own = os.open(f'own{writer}', os.O_CREAT | os.O_WRONLY)
                    os.close(opener); os.read(gate, 1)
                    for line in lines(writer):
                        os.write(shared, line); os.write(own, line)
                    os._exit(0)
            os.close(opener)
            assert all(os.wait()[1] == 0 for _ in range(writers))
            appended = [[] for _ in range(writers)]
            for line in open('shared', 'rb'):
                appended[int(line.split()[0])].append(line)
            for writer in range(writers):
                assert appended[writer] == lines(writer) == list(open(f'own{writer}', 'rb')), writer
            """,
            WRITERS, records)
        .ok();

    awaitLog();
    String writesPerPid =
        "awk '/ written to / { n[$(NF-5)]++ } END { for (p in n) print n[p] }' $1";
    assertThat(shell.sh(writesPerPid, mount.logFile()).lines())
        .hasSize(WRITERS)
        .containsOnly(Integer.toString(2 * records));
    size = "%d writers, %d writes".formatted(WRITERS, 2 * records * WRITERS);
  }

  @Test
  @Order(2)
  void manyOpenFiles() {
    int files = scaled(10_000, 2000);

    shell
        .python(
            """
            import os, resource, sys
            _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
            resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
            files = [os.open(f'f{n}', os.O_CREAT | os.O_RDWR) for n in range(int(sys.argv[1]))]
            for n, file in enumerate(files):
                os.write(file, b'file %d' % n)
            for n, file in enumerate(files):
                assert os.pread(file, 99, 0) == b'file %d' % n, n
            """,
            files)
        .ok();

    assertLogged(Map.of("open readwrite", files, "written to", files, "release", files));
    size = files + " open files";
  }

  @Test
  @Order(3)
  void bigDirectory() {
    int names = scaled(200_000, 5000);

    shell
        .python(
            """
            import os, sys
            names = [f'name-{n:07}' for n in range(int(sys.argv[1]))]
            for name in names:
                os.mknod(name)
            listed = {entry.name: entry.inode() for entry in os.scandir()}
            assert sorted(os.listdir()) == sorted(listed) == names
            for name in names:
                assert os.stat(name).st_ino == listed[name], name
            for name in names:
                os.unlink(name)
            assert os.listdir() == []
            """,
            names)
        .ok();

    assertLogged(Map.of("mknod", names, "unlink", names));
    size = names + " names in one directory";
  }

  @Test
  @Order(4)
  void manyDirectories() {
    int hundreds = scaled(2000, 5);

    Result found =
        shell.sh("for n in $(seq $1); do mkdir $n $n/{1..99}; done; find * | wc -l", hundreds);

    assertThat(found.text()).isEqualTo(Integer.toString(100 * hundreds));
    assertLogged(Map.of("mkdir", 100 * hundreds));
    size = 100 * hundreds + " directories";
  }

  @Test
  @Order(5)
  void stressNg() {
    int seconds = scaled(120, 3);
    List<String> options = new ArrayList<>(List.of(STRESSOR_SIZES.split(" ")));
    STRESSORS.forEach(stressor -> options.add("--" + stressor + "=1"));

    Result run = shell.run("stress-ng", "--verify", "--timeout", seconds, options).ok();

    assertThat(run.out() + run.err()).contains("successful run").doesNotContain("fail:");
    assertThat(shell.run("ls", "-A").lines()).isEmpty();
    size = "stress-ng, %d stressors at once for %d s".formatted(STRESSORS.size(), seconds);
  }

  @Test
  @Order(6)
  void memoryStaysFlat() {
    int cycles = scaled(10_000_000, 20_000) / ROUNDS / CALLS_PER_CYCLE;
    List<Long> resident = new ArrayList<>();

    for (int round = 0; round < ROUNDS; round++) {
      shell
          .python(
              """
              import os, sys
              for n in range(int(sys.argv[2])):
                  name = f'{sys.argv[1]}-{n}'
                  file = os.open('new', os.O_CREAT | os.O_WRONLY)
                  os.write(file, name.encode()); os.close(file)
                  os.rename('new', name); os.chmod(name, 0o600)
                  assert os.stat(name).st_size == len(name)
                  file = os.open(name, os.O_RDONLY)
                  assert os.read(file, 99) == name.encode()
                  os.close(file); os.unlink(name)
              """,
              round,
              cycles)
          .ok();
      resident.add(memory("VmRSS"));
    }

    int total = cycles * ROUNDS;
    assertLogged(
        Map.of("written to", total, "read from", total, "rename", total, "release", 2 * total));
    size =
        "%d operations, resident MB after each tenth %s"
            .formatted(total * CALLS_PER_CYCLE, resident.stream().map(b -> b / 1_000_000).toList());
    assertThat(resident.get(ROUNDS - 1) - resident.get(ROUNDS / 2 - 1))
        .as("growth over the second half of %s", resident)
        .isLessThan(GROWTH_BYTES);
  }

  private static int scaled(int full, int least) {
    return Math.max(least, (int) ((long) full * PERCENT / 100));
  }

  /** Takes how often each phrase must stand before a path in this test's directory. */
  private void assertLogged(Map<String, Integer> counts) {
    awaitLog();
    counts.forEach(
        (phrase, count) ->
            assertThat(
                    shell.run("grep", "-cF", phrase + " " + directory + "/", mount.logFile()).out())
                .as(phrase)
                .isEqualTo(count + "\n"));
  }

  /** Events keep their order, so once a last one is in the file, all are. */
  private void awaitLog() {
    Path marker = mount.path().resolve("marker-" + System.nanoTime());
    shell.run("mkdir", marker).ok();
    Wait.until(
        () -> assertThat(shell.run("tail", mount.logFile()).text()).contains("mkdir " + marker));
  }

  private long memory(String field) {
    Matcher kibibytes =
        Pattern.compile(field + ":\\s+(\\d+) kB")
            .matcher(Processes.read(mount.serverPid(), "status"));
    assertThat(kibibytes.find()).as("whether the server still runs").isTrue();
    return Long.parseLong(kibibytes.group(1)) * 1024;
  }
}
