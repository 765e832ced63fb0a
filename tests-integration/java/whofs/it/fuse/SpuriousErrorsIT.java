package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import whofs.it.fuse.Transparency.Site;
import whofs.it.support.Sandbox;

/** A mount gives no error where the plain directory gives none. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
final class SpuriousErrorsIT {
  /** It makes the kernel ask the filesystem, as it would once its cache has expired. */
  private static final String FRESH_STAT =
      """
      import ctypes, struct
      AT_FDCWD, AT_EMPTY_PATH, AT_STATX_FORCE_SYNC, STATX_BASIC_STATS = -100, 0x1000, 0x2000, 0x7ff
      STX_NLINK = 16
      def links(fd):
          statx, flags = ctypes.create_string_buffer(256), AT_EMPTY_PATH | AT_STATX_FORCE_SYNC
          if ctypes.CDLL(None, use_errno=True).statx(fd, b'', flags, STATX_BASIC_STATS, statx):
              return errno.errorcode[ctypes.get_errno()]
          return struct.unpack_from('I', statx, STX_NLINK)[0]
      """;

  @RegisterExtension final Sandbox box = new Sandbox();
  private final Volumes volumes = new Volumes(box);

  @ParameterizedTest
  @EnumSource
  void spaceOfADeletedFileIsFreeAtOnce(Side side) {
    String script =
        """
        import time
        def fill(fd):
            outcome = attempt(os.posix_fallocate, fd, 0, 32 << 20)
            os.close(fd)
            return outcome
        def create(name):
            return os.open(name, os.O_WRONLY | os.O_CREAT)
        def is_open(path):
            with open(path) as file:
                return attempt(fcntl.fcntl, file, fcntl.F_SETLEASE, fcntl.F_RDLCK) != 'ok'
        outcomes = set()
        fill(create('0'))
        for n in range(20):
            # The kernel does not wait for a FUSE server to release a file, so this must.
            while is_open(f'{BENEATH}/{n}'):
                time.sleep(0.001)
            successor = create(str(n + 1))
            os.unlink(str(n))
            outcomes.add(fill(successor))
        print(*sorted(outcomes))
        """;

    assertThat(run(side, Backing.SMALL_TMPFS, script)).isEqualTo("ok");
  }

  @ParameterizedTest
  @EnumSource
  void removedWorkingDirectoryIsNotStale(Side side) {
    String script =
        """
        os.mkdir('gone'); os.chdir('gone'); os.rmdir('../gone')
        print(links(AT_FDCWD), attempt(os.listdir), attempt(os.mkdir, 'new'))
        """;

    assertThat(run(side, Backing.TMPFS_ABOVE_DEVPTS, FRESH_STAT + script)).isEqualTo("0 ok ENOENT");
  }

  @ParameterizedTest
  @EnumSource
  void pathDescriptorOfADeletedFileIsNotStale(Side side) {
    String script =
        """
        os.mknod('deleted'); os.mknod('replaced'); os.mknod('new')
        fds = [os.open(name, os.O_PATH) for name in ('deleted', 'replaced')]
        os.unlink('deleted'); os.rename('new', 'replaced')
        for fd in fds:
            print(links(fd), attempt(get, f'/proc/self/fd/{fd}'))
        """;

    assertThat(run(side, Backing.TMPFS_ABOVE_DEVPTS, FRESH_STAT + script)).isEqualTo("0 ok\n0 ok");
  }

  @ParameterizedTest
  @EnumSource
  void fileThatIsBeingReplacedAlwaysOpens(Side side) {
    String script =
        """
        put('file', b'x')
        if os.fork() == 0:
            for _ in range(1000):
                put('new', b'x'); os.rename('new', 'file')
            os._exit(0)
        outcomes = set()
        while not (ended := os.waitpid(-1, os.WNOHANG))[0]:
            outcomes.add(attempt(get, 'file'))
        print(*sorted(outcomes), ended[1])
        """;

    assertThat(run(side, Backing.TMPFS_ABOVE_DEVPTS, script)).isEqualTo("ok 0");
  }

  @ParameterizedTest
  @EnumSource
  void filesOfTwoLayersAreNotTakenForOne(Side side) {
    Site site = volumes.of(Backing.OVERLAY_OF_TWO_FILESYSTEMS, side).site();
    site.sh("for n in {1..20}; do echo upper >$n; done").ok();

    assertThat(site.sh("stat -c %d:%i * ../lower/*").lines()).hasSize(40).doesNotHaveDuplicates();
  }

  private String run(Side side, Backing backing, String script) {
    return volumes.of(backing, side).site().python(script).text();
  }
}
