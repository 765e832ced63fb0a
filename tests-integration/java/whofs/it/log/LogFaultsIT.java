package whofs.it.log;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Log;
import whofs.it.support.Mount;
import whofs.it.support.Processes;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Wait;

/** Whatever happens to the log, the application carries on, and every gap is counted. */
final class LogFaultsIT {
  /** More than the queue, the batch being written (as large at most) and a pipe hold together. */
  private static final int WRITES = 20_000;

  private static final Pattern LOST = Pattern.compile(" WARN \\[default] (\\d+) events lost$");

  @RegisterExtension final Sandbox box = new Sandbox();
  private String lastCounters = "";

  @Test
  void logInsideTheMountDoesNotFeedOnItsFollower() {
    Path directory = box.directory();
    Path log = directory.resolve("who.log");
    Mount mount = box.shell().mount(directory, "-l", log);
    Child tail = box.shell().start("tail", "-s", "0.01", "-n", "+1", "-F", log);

    for (String name : List.of("a", "b", "c")) {
      box.shell().sh("echo >$1", directory.resolve(name)).ok();
      tail.awaitOut("release " + directory.resolve(name));
    }

    tail.close();
    mount.unmount();
    assertThat(Log.of(log).messages()).noneMatch(message -> message.contains("who.log"));
    // Its first walk to the log comes before it is known to be a follower.
    assertThat(Log.of(log).lines()).filteredOn(line -> line.pid() == tail.pid()).hasSizeLessThan(5);
  }

  @Test
  void stalledReaderCostsCountedEventsAndNotTheApplication() {
    Path fifo = box.file("fifo");
    Child reader = stalledReaderOf(fifo);
    Mount mount = mountForWrites("-l", fifo).allowWarning("events lost");

    writeBytes(mount, WRITES).finish().ok();
    reader.send("go").awaitOut("events lost");
    box.shell().sh("echo >$1/later", mount.path()).ok();
    mount.unmount();

    reader.finish().ok();
    assertAccountsFor(reader.log(), WRITES + 1);
    assertThat(reader.log().messages()).last().asString().contains("/later");
  }

  @Test
  void stalledReaderDoesNotHoldUpTheUnmount() {
    Path fifo = box.file("fifo");
    stalledReaderOf(fifo);
    Mount mount = mountForWrites("-l", fifo).allowWarning("events lost");
    writeBytes(mount, 2000).finish().ok();

    Matcher totals =
        Pattern.compile("(\\d+) events lost, (\\d+) logged").matcher(mount.unmount().err());

    assertThat(totals.find()).isTrue();
    assertThat(Long.parseLong(totals.group(1)) + Long.parseLong(totals.group(2))).isEqualTo(2000);
  }

  @Test
  void losslessMakesTheApplicationWait() {
    Path fifo = box.file("fifo");
    Child reader = stalledReaderOf(fifo);
    Mount mount = mountForWrites("-l", fifo, "--lossless");

    Child writer = writeBytes(mount, WRITES);

    // Longer than the second after which events would be dropped.
    Wait.atMost(Wait.LIMIT)
        .during(Duration.ofMillis(1500))
        .until(() -> writer.isAlive() && hasStoodStill(writer));
    reader.send("go");
    writer.finish().ok();
    mount.unmount();
    reader.finish().ok();
    assertThat(reader.log().warnings()).isEmpty();
    assertThat(loggedWrites(reader.log())).isEqualTo(WRITES);
  }

  @Test
  void fullDiskLeavesAMarkerAndLoggingResumes() {
    Shell root = box.namespace();
    Path disk = box.directory();
    root.sh("mount -t tmpfs -o size=256k tmpfs $1; head -c 200k /dev/zero >$1/ballast", disk).ok();
    Mount mount =
        root.mount(box.directory(), "--op", "write", "-l", disk.resolve("who.log"))
            .allowWarning("events lost|No space left");
    Log log = new Log(() -> root.run("cat", mount.logFile()).ok().out());

    root.sh("dd if=/dev/zero of=$1/f bs=1 count=2000", mount.path()).ok();
    Wait.until(
        () ->
            assertThat(Json.lines(root.whofs("status", "--format", "json").out()))
                .anyMatch(each -> each.has("pid", mount.serverPid()) && each.number("lost") > 0));
    root.run("mount", "-o", "remount,size=10m", disk).ok();
    root.sh("echo >$1/later", mount.path()).ok();

    assertThat(mount.unmount().err()).contains("No space left on device");
    assertAccountsFor(log, 2001);
    assertThat(log.messages()).last().asString().contains("/later");
  }

  @Test
  void closedPipeEndsTheMountCleanly() {
    Path directory = box.directory();
    Child pipeline = box.shell().startSh("$WHOFS -f $1 | head -n 1", directory);
    pipeline.awaitErr("Ctrl-C unmounts");

    Wait.until(
        () -> {
          box.shell().sh("echo line >>$1/f", directory).ok();
          assertThat(pipeline.isAlive()).isFalse();
        });

    assertThat(pipeline.finish().lines()).hasSize(1);
    assertThat(pipeline.err()).contains("unmounted").doesNotContain("warning", "Exception");
    assertThat(box.shell().isMounted(directory)).isFalse();
  }

  @Test
  void logFollowsAnOutsideLogrotate() {
    Path logs = box.directory();
    Path file = logs.resolve("who.log");
    Mount mount = mountForWrites("-l", file);
    List<String> methods = List.of("create", "nocreate", "copytruncate");

    for (String method : methods) {
      box.shell().sh("echo >$1/$2", mount.path(), method).ok();
      mount.log().awaitMessage(writtenTo(mount, method));
      box.shell()
          .in(logs)
          .sh(
              "printf '%s {\\n rotate 5\\n %s\\n}\\n' $1 $2 >conf; logrotate -f -s state conf",
              file, method)
          .ok();
    }
    box.shell().sh("echo >$1/last", mount.path()).ok();
    mount.unmount();

    Map.of(".3", "create", ".2", "nocreate", ".1", "copytruncate", "", "last")
        .forEach(
            (suffix, name) ->
                assertThat(Log.of(Path.of(file + suffix)).messages())
                    .hasSize(2)
                    .endsWith(writtenTo(mount, name)));
  }

  private Mount mountForWrites(Object... options) {
    return box.shell().mount(box.directory(), "--op", "write", options);
  }

  /** Has the FIFO open, and starts to copy it to stdout when it is sent a line. */
  private Child stalledReaderOf(Path fifo) {
    return box.shell()
        .startSh("mkfifo $1; exec 3<>$1 4<$1 3>&-; echo ready >&2; read -r; exec cat <&4", fifo)
        .awaitErr("ready");
  }

  private Child writeBytes(Mount mount, int count) {
    return box.shell()
        .start("dd", "if=/dev/zero", "of=" + mount.path().resolve("f"), "bs=1", "count=" + count);
  }

  /** Whether the process has made no read or write since this was last asked. */
  private boolean hasStoodStill(Child process) {
    String before = lastCounters;
    lastCounters = Processes.read(process.pid(), "io");
    return lastCounters.equals(before);
  }

  private static String writtenTo(Mount mount, String name) {
    return "1 bytes written to " + mount.path().resolve(name) + " at offset 0";
  }

  private static long loggedWrites(Log log) {
    return log.messages().stream().filter(message -> message.contains(" written to ")).count();
  }

  private static void assertAccountsFor(Log log, long writes) {
    long lost =
        log.warnings().stream()
            .map(LOST::matcher)
            .filter(Matcher::find)
            .mapToLong(marker -> Long.parseLong(marker.group(1)))
            .sum();
    assertThat(lost).isPositive();
    assertThat(loggedWrites(log) + lost).isEqualTo(writes);
  }

  @ParameterizedTest
  @ValueSource(strings = {"rm -r logs", "mv logs old"})
  void aLogWhoseDirectoryIsMadeAgainComesBackAndSaysSo(String removal) {
    Path directory = box.directory();
    Shell home = box.shell().in(box.directory());
    home.sh("mkdir -p logs/whofs").ok();
    Mount mount =
        home.mount(directory, "--format", "json", "-l", home.run("pwd").text() + "/logs/whofs/log")
            .allowWarning("was made again");

    home.sh(removal + "; mkdir -p logs/whofs; echo x >$1/later", directory).ok();

    mount.log().awaitEvent("write", directory.resolve("later"));
    Wait.until(
        () ->
            assertThat(mount.log().warnings())
                .singleElement()
                .asString()
                .contains("was made again"));
  }
}
