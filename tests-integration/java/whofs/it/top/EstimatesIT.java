package whofs.it.top;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Actor;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Wait;

/** Writers whose bytes a file's growth does not tell, in {@code whofs top} under fanotify. */
final class EstimatesIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  private Shell shell;
  private Actor actor;
  private TopRun top;

  @BeforeEach
  void start() {
    Path tree = box.directory();
    shell = box.namespace();
    shell
        .sh(
            "truncate -s 64M $1; mkfs.ext4 -q $1; mount -n -o loop $1 $2; head -c 8M /dev/zero >$2/old",
            box.file("image"),
            tree)
        .ok();
    shell = shell.in(tree);
    actor = new Actor(shell, tree);
    top = TopRun.start(shell, "--source", "fanotify", "--sum", "file", tree);
  }

  private long bytesOf(String name) {
    List<Json> rows = top.rows();
    return rows.stream()
        .filter(row -> row.text("path").endsWith("/" + name))
        .mapToLong(row -> row.number("bytes_written") + row.number("bytes_grown"))
        .sum();
  }

  @Test
  void writesInPlaceCountBesideALittleGrowth() {
    actor.run("f = open('db', O_WRONLY | O_CREAT)");
    actor.run("for i in range(500): pwrite(f, bytes(100000 + i), 0)");

    assertThat(bytesOf("db")).isBetween(50_124_750L, 50_125_000L);
  }

  @Test
  void anAppendersOtherOutputDoesNotCountForItsLog() {
    actor.run(
        "f = open('log', O_WRONLY | O_CREAT | O_APPEND); write(open('/dev/null', O_WRONLY), bytes(9000000)); write(f, b'line')");

    assertThat(bytesOf("log")).isEqualTo(4);
  }

  @Test
  void aChildsOutputDoesNotCountForAParentWithThreads() {
    actor.run(
        "import threading, signal; threading.Thread(target=signal.pause, daemon=True).start()");
    actor.run(
        "system('head -c 50M /dev/zero >/dev/null'); write(open('old', O_WRONLY), bytes(20))");

    assertThat(bytesOf("old")).isBetween(20L, 100L);
  }

  @Test
  void briefWritersKeepTheGrowthOfAFileThatTheyShare() {
    shell
        .sh(
            "for i in 1 2 3 4; do for j in {1..50}; do head -c 100000 /dev/zero >>shared; done & done; wait")
        .ok();

    assertThat(bytesOf("shared")).isBetween(19_000_000L, 21_000_000L);
  }

  @ParameterizedTest
  @ValueSource(strings = {"libaio", "io_uring"})
  void writesThroughARingCount(String engine) {
    Child fio =
        shell.start(
            "fio",
            "--name=a",
            "--thread",
            "--filename=old",
            "--size=8M",
            "--rw=write",
            "--bs=64k",
            "--direct=1",
            "--rate=20m",
            "--time_based",
            "--runtime=600",
            "--ioengine=" + engine);
    Wait.until(() -> assertThat(storedBy(fio)).isGreaterThan(8_000_000));

    long counted = bytesOf("old");
    assertThat(counted).isBetween(8_000_000L, storedBy(fio) + 100_000);
  }

  private long storedBy(Child process) {
    return Long.parseLong(
        shell.run("awk", "/^write_bytes/ {print $2}", "/proc/" + process.pid() + "/io").text());
  }

  @Test
  void aBurstInPlaceCountsAlsoIfItsNotificationComesLate() {
    actor.run("f = open('old', O_WRONLY)");
    shell.signal("STOP", top.process().pid());
    // The interval then ends as soon as top goes on, in a race with the notification.
    actor.run("import time; end = time.time() + 1.1; n = 0");
    actor.run(
        "while n < 5000000 or time.time() < end: n += pwrite(f, bytes(1000 * (n < 5000000)), 0)");
    shell.signal("CONT", top.process().pid());

    assertThat(bytesOf("old")).isBetween(5_000_000L, 5_000_100L);
  }
}
