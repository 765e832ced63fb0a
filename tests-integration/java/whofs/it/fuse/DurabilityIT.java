package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import whofs.it.fuse.Transparency.Site;
import whofs.it.support.Sandbox;

/** A write that promises durability returns only once its data is on the disk. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
final class DurabilityIT {
  /**
   * ext4 marks an extent as delayed or unwritten until its data has reached the disk. FIEMAP shows
   * that on every kernel, whereas cachestat needs Linux 6.5.
   */
  private static final String WRITE =
      """
      import struct
      FS_IOC_FIEMAP, DELALLOC, UNWRITTEN = 0xC020660B, 0x4, 0x800
      HEADER, EXTENT, ROOM = struct.Struct('QQIIII'), struct.Struct('40xI12x'), 16
      def state(name):
          request = bytearray(HEADER.pack(0, 1 << 20, 0, 0, ROOM, 0) + bytes(ROOM * EXTENT.size))
          fcntl.ioctl(os.open(f'{BENEATH}/{name}', os.O_RDONLY), FS_IOC_FIEMAP, request)
          extents = list(EXTENT.iter_unpack(request[HEADER.size:]))[:HEADER.unpack_from(request)[3]]
          written = extents and not any(flags & (DELALLOC | UNWRITTEN) for flags, in extents)
          return 'on disk' if written else 'in memory'
      flag = sys.argv[1]
      def value(prefix):
          return getattr(os, flag) if flag.startswith(prefix) else 0
      # One file is not enough, because anybody's sync can write it out at any moment.
      states = set()
      for name in 'abc':
          fd = os.open(name, os.O_WRONLY | os.O_CREAT | value('O_'))
          os.pwritev(fd, [b'x' * 65536], 0, value('RWF_'))
          states.add(state(name))
      print('in memory' if 'in memory' in states else 'on disk')
      """;

  @RegisterExtension final Sandbox box = new Sandbox();
  private final Volumes volumes = new Volumes(box);

  @ParameterizedTest
  @EnumSource
  void ordinaryWriteIsNotSynced(Side side) {
    assertThat(write(side, "none")).isEqualTo("in memory");
  }

  @ParameterizedTest
  @CsvSource({"PLAIN, O_SYNC", "PLAIN, O_DSYNC", "MOUNTED, O_SYNC", "MOUNTED, O_DSYNC"})
  void flagOfTheOpenSyncs(Side side, String flag) {
    assertThat(write(side, flag)).isEqualTo("on disk");
  }

  @ParameterizedTest
  @CsvSource({"PLAIN, RWF_SYNC", "PLAIN, RWF_DSYNC", "MOUNTED, RWF_SYNC", "MOUNTED, RWF_DSYNC"})
  void flagOfTheWriteSyncs(Side side, String flag) {
    assertThat(write(side, flag)).isEqualTo("on disk");
  }

  @ParameterizedTest
  @EnumSource
  void mountOptionSyncs(Side side) {
    Site site = volumes.unshared(Backing.EXT4, side, "-o", "sync").site();
    if (side == Side.PLAIN) {
      site.sh("mount -o remount,sync $1", site.path().getParent()).ok();
    }

    assertThat(site.python(WRITE, "none").text()).isEqualTo("on disk");
  }

  private String write(Side side, String flag) {
    return volumes.of(Backing.EXT4, side).site().python(WRITE, flag).text();
  }
}
