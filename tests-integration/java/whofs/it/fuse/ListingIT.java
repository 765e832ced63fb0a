package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import whofs.it.support.Sandbox;

/**
 * A listing keeps its place. Filesystems differ in what a place is: a hash on ext4, a count of
 * entries on ramfs, and on tmpfs a count before Linux 6.6 and a number of the entry since.
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
final class ListingIT {
  /** So many names take several calls, and their uneven lengths end each at another place. */
  private static final String FILLED =
      """
      import ctypes
      names = [f'{n:04}' + 'x' * (n % 40) for n in range(1200)]
      for name in names:
          os.mknod(f'{BENEATH}/{name}')
      libc = ctypes.CDLL(None)
      libc.opendir.restype = libc.readdir64.restype = ctypes.c_void_p
      libc.telldir.restype = ctypes.c_long
      stream = ctypes.c_void_p(libc.opendir(b'.'))
      D_NAME = 19
      def next_name():
          entry = libc.readdir64(stream)
          return entry and ctypes.string_at(entry + D_NAME).decode()
      def rest():
          return list(iter(next_name, None))
      """;

  @RegisterExtension final Sandbox box = new Sandbox();
  private final Volumes volumes = new Volumes(box);

  @ParameterizedTest
  @MethodSource("places")
  void deletingEachEntryAsItIsListedLeavesNone(Side side, Backing backing) {
    String script =
        """
        for entry in os.scandir():
            os.unlink(entry.name)
        print(len(os.listdir(BENEATH)), 'left')
        """;

    assertThat(run(side, backing, script)).containsExactly("0 left");
  }

  @ParameterizedTest
  @MethodSource("places")
  void seekdirReturnsToWhereTelldirWas(Side side, Backing backing) {
    String script =
        """
        places, listed = [libc.telldir(stream)], []
        for name in iter(next_name, None):
            listed.append(name)
            places.append(libc.telldir(stream))
        print(sorted(listed) == ['.', '..', *names])
        def resumes(index):
            libc.seekdir(stream, ctypes.c_long(places[index]))
            return rest() == listed[index:]
        print('wrong at', [index for index in (700, 3, 1201, 0, 1202, 400, 1) if not resumes(index)])
        """;

    assertThat(run(side, backing, script)).containsExactly("True", "wrong at []");
  }

  @ParameterizedTest
  @MethodSource("places")
  void rewinddirShowsTheDirectoryAsItIsNow(Side side, Backing backing) {
    String script =
        """
        for read_before in 10, len(names):
            for _ in range(read_before):
                next_name()
            os.unlink(names.pop(0))
            names.append(f'new{read_before}')
            os.mknod(names[-1])
            libc.rewinddir(stream)
            print(sorted(rest()) == ['.', '..', *sorted(names)])
            libc.rewinddir(stream)
        """;

    assertThat(run(side, backing, script)).containsExactly("True", "True");
  }

  static Stream<Arguments> places() {
    return Stream.of(Side.values())
        .flatMap(
            side ->
                Stream.of(Backing.EXT4, Backing.TMPFS, Backing.RAMFS)
                    .map(backing -> Arguments.of(side, backing)));
  }

  private List<String> run(Side side, Backing backing, String script) {
    return volumes.of(backing, side).site().python(FILLED + script).lines();
  }
}
