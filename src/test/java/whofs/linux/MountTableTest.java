package whofs.linux;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MountTableTest {
  private static final MountTable TABLE =
      MountTable.parse(
          """
      20 1 8:1 / / rw,relatime shared:1 master:2 - ext4 /dev/sda1 rw,discard
      21 20 0:30 / /srv/logs/old rw - tmpfs tmpfs rw
      22 20 0:31 / /srv/logs rw,nosuid - fuse.whofs whofs rw,allow_other
      23 20 259:300 /data /mnt/a\\040b\\134040 ro - xfs - rw
      24 20 0:32 / /tmp rw - tmpfs  rw
      25 24 0:33 / /tmp rw - tmpfs tmpfs rw
      a torn line
      """);

  @Test
  void readsEachField() {
    assertThat(TABLE.mounts()).hasSize(6);
    assertThat(TABLE.withId(23))
        .isEqualTo(
            new MountTable.Mount(
                23, 20, 0x11032CL, "/data", "/mnt/a b\\040", "xfs", "-", List.of("ro", "rw")));
    assertThat(TABLE.withId(23).withinFilesystem("/mnt/a b\\040/f")).isEqualTo("/data/f");
    assertThat(TABLE.withId(99)).isNull();
    assertThat(TABLE.mounts())
        .filteredOn(MountTable.Mount::isWhofs)
        .map(MountTable.Mount::id)
        .containsExactly(22);
  }

  @ParameterizedTest
  @CsvSource({"/, 20", "/srv/logs2, 20", "/srv/logs, 22", "/srv/logs/old/a, 22", "/tmp/a, 25"})
  void aWalkEndsInTheVisibleMount(String path, int id) {
    assertThat(TABLE.containing(path).id()).isEqualTo(id);
  }

  @Test
  void belowListsHiddenMountsButNotTheDirectoryItself() {
    assertThat(TABLE.below("/srv/logs")).map(MountTable.Mount::id).containsExactly(21);
  }

  @Test
  void aChrootMayHaveNoMountAboveAPath() {
    assertThat(MountTable.parse("5 2 0:4 / /proc rw - proc proc rw\n").containing("/a")).isNull();
  }

  @Test
  void readsTheKernelsOwnTable() throws ErrnoException {
    assertThat(MountTable.own().containing("/proc/self").type()).isEqualTo("proc");
  }
}
