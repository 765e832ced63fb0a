package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Child;
import whofs.it.support.Line;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;

/**
 * A slow call delays only those whom it would delay on the plain directory, and a caller that waits
 * can be killed. The steps of each check are in programs/liveness.py.
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
final class LivenessIT {
  @RegisterExtension final Sandbox box = new Sandbox();
  private final Volumes volumes = new Volumes(box);

  @ParameterizedTest
  @EnumSource
  void directoriesAreRenamedAboveAnOpenThatWaits(Side side) {
    check(side, "renames_above_a_waiting_open");
  }

  @ParameterizedTest
  @EnumSource
  void directoriesAreRenamedAboveAFileThatIsAppendedTo(Side side) {
    check(side, "renames_above_a_busy_file");
  }

  @ParameterizedTest
  @EnumSource
  void renameAndCloseOfAFileWhoseOpenWaitsStallNobody(Side side) {
    check(side, "close_beside_a_waiting_open");
  }

  @ParameterizedTest
  @EnumSource
  void hundredOpensWaitWhileABystanderWorks(Side side) {
    check(side, "hundred_waiting_opens");
  }

  @ParameterizedTest
  @CsvSource({"PLAIN, SIGKILL", "PLAIN, SIGTERM", "MOUNTED, SIGKILL", "MOUNTED, SIGTERM"})
  void callerBehindALeaseIsKilledAndNeverTruncates(Side side, String signal) {
    check(side, "killed_behind_a_lease", signal);
  }

  @ParameterizedTest
  @EnumSource
  void handledSignalDoesNotFailAnOpenBehindALease(Side side) {
    check(side, "signalled_behind_a_lease");
  }

  @ParameterizedTest
  @EnumSource
  void handledSignalDoesNotFailAWriteToAFrozenFilesystem(Side side) {
    check(side, "signalled_while_frozen");
  }

  @ParameterizedTest
  @EnumSource
  void nonblockingOpenBehindALeaseGivesEagain(Side side) {
    check(side, "nonblocking_open_behind_a_lease");
  }

  @ParameterizedTest
  @MethodSource("frozenCalls")
  void frozenFilesystemLeavesABystanderWorking(Side side, Backing backing, String call) {
    String layout = backing == Backing.NESTED_EXT4 ? "nested" : "direct";
    check(volumes.of(backing, side), "bystander_of_a_freeze", layout, call);
  }

  /** The plain directory cannot prove this, because there the kernel's wait is not killable. */
  @ParameterizedTest
  @ValueSource(strings = {"write", "create", "unlink", "rename"})
  void callerOnAFrozenFilesystemIsKilled(String call) {
    check(Side.MOUNTED, "killed_while_frozen", call);
  }

  @Test
  void writeOfAKilledCallerNeverLandsAfterALaterOne() {
    check(Side.MOUNTED, "killed_write_keeps_its_place");
  }

  @ParameterizedTest
  @ValueSource(strings = {"fchmod(fd, 0o600)", "utime(fd)"})
  void callerBesideADirtyMappingIsKilledAndTheFileGoesOn(String call) {
    check(Side.MOUNTED, "killed_beside_a_dirty_mapping", call);
  }

  @Test
  void callerBehindALosslessLogIsKilledAndStillLogged() {
    Path fifo = box.file("fifo");
    box.shell().run("mkfifo", fifo).ok();
    Child reader = box.shell().startSh("exec 3<$1; read -r; exec cat <&3", fifo);
    Volume volume =
        volumes.unshared(Backing.TMPFS, Side.MOUNTED, "--op", "write", "--lossless", "-l", fifo);
    Mount mount = volume.mount().orElseThrow();

    String[] printed = check(volume, "killed_behind_a_stalled_log").text().split(" ");

    reader.send("go");
    mount.unmount();
    reader.finish().ok();
    long pid = Long.parseLong(printed[0]);
    int bytesInTheFile = Integer.parseInt(printed[1]);
    List<Line> writes =
        reader.log().lines().stream()
            .filter(line -> line.message().contains(" written to "))
            .toList();
    assertThat(reader.log().warnings()).isEmpty();
    assertThat(writes.size()).as("logged writes").isEqualTo(bytesInTheFile);
    Line last = writes.get(writes.size() - 1);
    assertThat(last.message()).endsWith("/file at offset " + (bytesInTheFile - 1));
    assertThat(last.pid()).isEqualTo(pid);
  }

  static Stream<Arguments> frozenCalls() {
    Stream.Builder<Arguments> cases = Stream.builder();
    for (Side side : Side.values()) {
      for (Backing backing : List.of(Backing.EXT4, Backing.NESTED_EXT4)) {
        for (String call : List.of("write", "create", "unlink", "rename", "close")) {
          cases.add(Arguments.of(side, backing, call));
        }
      }
    }
    return cases.build();
  }

  private void check(Side side, Object... words) {
    check(volumes.of(Backing.EXT4, side), words);
  }

  private static Result check(Volume volume, Object... words) {
    return volume.check(site -> Programs.run(site.root(), "liveness.py", site.path(), words));
  }
}
