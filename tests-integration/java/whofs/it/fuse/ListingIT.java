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
import org.junit.jupiter.params.provider.MethodSource;
import whofs.it.fuse.Transparency.Site;
import whofs.it.support.Sandbox;
import whofs.it.support.Skips;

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

  /** Lists its stdin, seeking back before each batch, and prints + for each offset that fits. */
  private static final String LIST_32_BIT =
      """
      enum { EXIT = 1, WRITE = 4, LSEEK = 19, GETDENTS64 = 220, D_OFF = 8, D_RECLEN = 16 };
      static char batch[1000];
      static long call(long number, long a, long b, long c) {
        asm volatile("int $0x80" : "+a"(number) : "b"(a), "c"(b), "d"(c) : "memory");
        return number;
      }
      void _start(void) {
        for (long size, last = 0; (size = call(GETDENTS64, 0, (long) batch, sizeof batch)) > 0;) {
          for (char *at = batch; at < batch + size; at += *(short *) (at + D_RECLEN)) {
            last = *(int *) (at + D_OFF);
            call(WRITE, 1, (long) (*(long long *) (at + D_OFF) == last ? "+" : "-"), 1);
          }
          call(LSEEK, 0, last, 0);
        }
        call(EXIT, 0, 0, 0);
      }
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

  @Test
  void a32BitProgramGetsOffsetsThatFit() {
    Skips.without(System.getProperty("os.arch").equals("amd64"), "32-bit x86 programs");
    Path program = box.file("list32");
    box.shell()
        .sh(
            "gcc -m32 -O1 -static -nostdlib -fno-pic -fno-stack-protector -xc - -o $1 <<<$2",
            program,
            LIST_32_BIT)
        .ok();
    Site site = volumes.of(Backing.EXT4, Side.MOUNTED).site();
    String list =
        "import subprocess; print(subprocess.run(sys.argv[1], stdin=os.open('.', os.O_RDONLY), stdout=-1).stdout.count(b'+'))";

    assertThat(site.python(FILLED + list, program).text()).isEqualTo("1202");
  }
}
