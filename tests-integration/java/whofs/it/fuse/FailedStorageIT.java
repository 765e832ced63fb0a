package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;

/** A disk that takes data and then cannot store it fails the same calls, and none is done twice. */
final class FailedStorageIT {
  /** The filesystem has room, but the tmpfs under its image does not. */
  private static final String THIN_DISK =
      """
      mount -n -t tmpfs -o size=8m tmpfs $2
      truncate -s 200M $2/image; mkfs.ext4 -q -O ^has_journal -N 64 $2/image
      mount -n -o loop,errors=continue $2/image $1
      touch $1/first $1/synced $1/appended; sync -f $1
      cat /dev/zero >$2/filler || true
      # A loop device misses the failure of a write that starts in a page which exists.
      dd if=/dev/zero of=$1/first bs=64K count=1 conv=fsync || true
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  @ParameterizedTest
  @EnumSource
  void failedSyncIsReportedAndItsWriteNotRepeated(Side side) {
    Shell root = box.namespace();
    Path disk = box.directory();
    root.sh(THIN_DISK, disk, box.directory()).ok();
    if (side == Side.MOUNTED) {
      root.mount(disk);
    }

    Result failed =
        root.in(disk)
            .python(
                """
        import os
        def fails(call, *arguments):
            try:
                call(*arguments)
                return False
            except OSError:
                return True
        synced = os.open('synced', os.O_WRONLY)
        os.write(synced, bytes(65536))
        appended = os.open('appended', os.O_WRONLY | os.O_APPEND | os.O_DSYNC)
        print(fails(os.fdatasync, synced), fails(os.write, appended, bytes(65536)), os.fstat(appended).st_size)
        """);

    assertThat(failed.text()).isEqualTo("True True 65536");
  }
}
