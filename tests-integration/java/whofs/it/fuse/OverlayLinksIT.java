package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import whofs.it.support.Sandbox;
import whofs.it.support.Skips;

/** Hard links on an overlay are one file exactly where the overlay takes them for one. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
final class OverlayLinksIT {
  @RegisterExtension final Sandbox box = new Sandbox();
  private final Volumes volumes = new Volumes(box);

  @ParameterizedTest
  @EnumSource
  void appendsThroughTwoNamesOverwriteNothing(Side side) {
    if (side == Side.PLAIN) {
      Skips.beforeLinux(6, 7, "RWF_APPEND on an overlay");
    }
    String script =
        """
        put('a', b''); os.link('a', 'b')
        files = [os.open(name, os.O_WRONLY) for name in 'ab']
        for turn in range(10):
            os.pwritev(files[turn % 2], [b'%d' % turn], 0, os.RWF_APPEND)
        print(get('a'))
        """;

    assertThat(run(side, script)).isEqualTo("0123456789");
  }

  @ParameterizedTest
  @EnumSource
  void namesThatWereLinkedBeneathShareAFifo(Side side) {
    String script =
        """
        os.mkfifo(BENEATH + '/a'); os.link(BENEATH + '/a', BENEATH + '/b')
        reader = os.open('a', os.O_RDONLY | os.O_NONBLOCK)
        os.write(os.open('b', os.O_WRONLY | os.O_NONBLOCK), b'heard')
        print(os.read(reader, 9).decode())
        """;

    assertThat(run(side, script)).isEqualTo("heard");
  }

  @ParameterizedTest
  @EnumSource
  void temporaryFileTakesTwoNames(Side side) {
    Skips.beforeLinux(6, 10, "O_TMPFILE on an overlay");
    String script =
        """
        # For a set-uid file the kernel links without first asking for the link count.
        file, here = os.open('.', os.O_TMPFILE | os.O_RDWR, 0o4700), os.open('.', os.O_PATH)
        for name in 'ab':
            os.link(f'/proc/self/fd/{file}', name, dst_dir_fd=here)
        print(os.fstat(file).st_nlink)
        """;

    assertThat(run(side, script)).isEqualTo("2");
  }

  @ParameterizedTest
  @EnumSource
  void writeToALowerFileLeavesItsOtherNameAlone(Side side) {
    String script =
        """
        reader = os.open('../twins/a', os.O_RDONLY)
        put('../twins/b', b'new')
        print(os.read(reader, 9).decode(), get('../twins/a'), get('../twins/b'))
        """;

    assertThat(run(side, script)).isEqualTo("old old new");
  }

  @ParameterizedTest
  @EnumSource
  void indexedOverlayCopiesUpTheNameThatWasWritten(Side side) {
    String script =
        """
        reader = os.open('../twins/a', os.O_RDONLY)
        put('../twins/b', b'new')
        print(get(BENEATH + '/../upper/twins/b'), get('../twins/a'))
        """;

    assertThat(volumes.of(Backing.INDEXED_OVERLAY, side).site().python(script).text())
        .isEqualTo("new new");
  }

  private String run(Side side, String script) {
    return volumes.of(Backing.OVERLAY, side).site().python(script).text();
  }
}
