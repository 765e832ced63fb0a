package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.it.fuse.Transparency.Site;
import whofs.it.support.Sandbox;
import whofs.it.support.Tags;

/** A reader at the end of a growing log gets exactly what was appended, and so never a NUL. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
final class FollowerIT {
  private static final String FOLLOW =
      """
      import time
      lines = [b'line %d of the log\\n' % n for n in range(1500)]
      whole, seen = b'', b''
      for name in map(str, range(int(sys.argv[2]))):
          put(name, b'')
          # The follower opens first, while nobody writes, so that the kernel may cache for it.
          time.sleep(0.05)
          follower = os.open(name, os.O_RDONLY)
          if os.fork() == 0:
              writer = os.open(os.path.expandvars(sys.argv[1]) + name, os.O_WRONLY | os.O_APPEND)
              for line in lines:
                  os.write(writer, line)
                  time.sleep(0.0002)
              os._exit(0)
          # Each stat tells the kernel the size too, in a race with the follower's own request.
          onlookers = []
          for _ in range(int(sys.argv[3])):
              onlookers.append(os.fork())
              while onlookers[-1] == 0:
                  if os.stat(name).st_size == sum(map(len, lines)):
                      os._exit(0)
          whole += b''.join(lines)
          while len(seen) < len(whole):
              seen += os.read(follower, 65536)
          assert not any(os.wait()[1] for _ in range(1 + len(onlookers)))
          os.close(follower)
      print(seen.count(0), 'NUL,', 'same' if seen == whole else 'different')
      """;

  /** A job runs in a process of its own, and fails by returning something true. */
  private static final String JOBS =
      """
      import time
      def append_beneath(name, lines, pause):
          writer = os.open(BENEATH + '/' + name, os.O_WRONLY | os.O_APPEND)
          for line in lines:
              os.write(writer, line)
              time.sleep(pause)
      def touch_until(name, size):
          while os.stat(BENEATH + '/' + name).st_size < size:
              os.utime(name)
              time.sleep(0.0003)
      def start(*jobs):
          for job in jobs:
              if os.fork() == 0:
                  os._exit(bool(job()))
          return jobs
      def count_failed(jobs):
          return sum(os.wait()[1] != 0 for _ in jobs)
      """;

  @RegisterExtension final Sandbox box = new Sandbox();
  private final Volumes volumes = new Volumes(box);

  /**
   * The race needs a reader that loses its processor within a read. On a host that does that, a
   * server which only dropped the page before its reply showed zeros in 14 runs of 105.
   */
  @Test
  @Tag(Tags.HOST_ONLY)
  void noneOfManyFollowersReadsThePaddingOfTheLastPage() {
    Volume volume = volumes.of(Backing.EXT4, Side.MOUNTED);

    // In batches, since a command's time limit is for a hang, and a busy host is slow.
    for (int batch = 0; batch < 6; batch++) {
      assertThat(volume.site().python(FOLLOW, "./", 5, 0).text()).isEqualTo("0 NUL, same");
    }
  }

  @ParameterizedTest
  @CsvSource({"PLAIN, EXT4", "PLAIN, RAMFS", "MOUNTED, EXT4", "MOUNTED, RAMFS"})
  void followsAWriterBesideIt(Side side, Backing backing) {
    Site site = volumes.of(backing, side).site();

    assertThat(site.python(FOLLOW, "./", 1, 0).text()).isEqualTo("0 NUL, same");
  }

  @ParameterizedTest
  @CsvSource({"PLAIN, EXT4", "PLAIN, RAMFS", "MOUNTED, EXT4", "MOUNTED, RAMFS"})
  void followsAWriterBeneath(Side side, Backing backing) {
    Site site = volumes.of(backing, side).site();

    assertThat(site.python(FOLLOW, "$BENEATH/", 1, 0).text()).isEqualTo("0 NUL, same");
  }

  @Test
  @Tag(Tags.HOST_ONLY)
  void followsAWriterBeneathWhileOthersAskForTheSize() {
    Site site = volumes.of(Backing.EXT4, Side.MOUNTED).site();

    assertThat(site.python(FOLLOW, "$BENEATH/", 5, 3).text()).isEqualTo("0 NUL, same");
  }

  /**
   * The reply to a SETATTR carries a size too, which the kernel always applies. If that size is not
   * the kernel's own, the caller zeroes part of the last page.
   */
  @Test
  @Tag(Tags.HOST_ONLY)
  void severalFollowAWriterBeneathWhileOthersSetTheTimes() {
    String script =
        """
        lines = [b'line %d of the log\\n' % n for n in range(1000)]
        whole = b''.join(lines)
        def append():
            append_beneath(name, lines, 0.0002)
        def touch():
            touch_until(name, len(whole))
        def follow():
            seen = b''
            while len(seen) < len(whole):
                seen += os.pread(follower, 65536, len(seen))
            return seen != whole
        failures = 0
        for name in map(str, range(8)):
            put(name, b'')
            time.sleep(0.05)
            follower = os.open(name, os.O_RDONLY)
            failures += count_failed(start(append, touch, touch, follow, follow, follow))
            os.close(follower)
        print(failures, 'wrong')
        """;

    assertThat(volumes.of(Backing.EXT4, Side.MOUNTED).site().python(JOBS + script).text())
        .isEqualTo("0 wrong");
  }

  /** The second to open a file gets a direct handle, on which sendfile still uses cached pages. */
  @Test
  @Tag(Tags.HOST_ONLY)
  void sendfileOnADirectHandleFollowsAWriterBeneath() {
    String script =
        """
        lines = [b'line %d of the log\\n' % n for n in range(8000)]
        whole = b''.join(lines)
        put('log', b'')
        first, follower = os.open('log', os.O_WRONLY), os.open('log', os.O_RDONLY)
        def look():
            while os.stat('log').st_size < len(whole):
                time.sleep(0.0002)
        jobs = start(lambda: append_beneath('log', lines, 0.0001), look)
        (out, into), seen = os.pipe(), bytearray()
        while len(seen) < len(whole):
            seen += os.read(out, os.sendfile(into, follower, len(seen), 16384))
        assert count_failed(jobs) == 0
        print(seen.count(0), 'NUL,', 'same' if seen == whole else 'different')
        """;

    assertThat(volumes.of(Backing.EXT4, Side.MOUNTED).site().python(JOBS + script).text())
        .isEqualTo("0 NUL, same");
  }

  /**
   * tail(1) takes a size below its position for a truncation, and prints the file again. Cached
   * attributes, an overtaken reply and a late SETATTR can each make the size fall.
   */
  @Test
  @Tag(Tags.HOST_ONLY)
  void theSizeNeverFallsBehindWhileAWriterBeneathAppends() {
    String script =
        """
        import ctypes
        put('log', b'')
        log = os.open('log', os.O_RDWR)
        LINES, LINE = 5000, b'a line of the log\\n'
        # From here on the server knows that the file grows.
        append_beneath('log', [LINE], 0)
        os.pread(log, 100, 0)
        def append():
            append_beneath('log', [LINE] * LINES, 0.0001)
        def touch():
            touch_until('log', (1 + LINES) * len(LINE))
        def follow(ask, reads=False):
            known, falls = 0, 0
            while known <= LINES * len(LINE):
                known += len(os.pread(log, 65536, known)) if reads else 0
                size = ask()
                falls, known = falls + (size < known), max(size, known)
            return falls
        def by_stat():
            return os.fstat(log).st_size
        def by_seek():
            return os.lseek(log, 0, os.SEEK_END)
        libc, found = ctypes.CDLL(None), (ctypes.c_uint64 * 32)()
        def in_the_kernel():
            AT_EMPTY_PATH, AT_STATX_DONT_SYNC, STATX_SIZE = 0x1000, 0x4000, 0x200
            assert libc.statx(log, b'', AT_EMPTY_PATH | AT_STATX_DONT_SYNC, STATX_SIZE, found) == 0
            return found[5]
        jobs = [append, touch, touch, lambda: follow(by_stat, reads=True)]
        jobs += [lambda: follow(by_seek, reads=True), lambda: follow(by_stat), lambda: follow(in_the_kernel)]
        print(count_failed(start(*jobs)), 'saw it fall')
        """;

    assertThat(volumes.of(Backing.EXT4, Side.MOUNTED).site().python(JOBS + script).text())
        .isEqualTo("0 saw it fall");
  }

  /**
   * A writer that waited for the others, while they wait for it, would take a second for each of
   * many lines.
   */
  @Test
  @Tag(Tags.HOST_ONLY)
  void programsThatEachFollowAndAppendDoNotWaitForEachOther() {
    String script =
        """
        import time
        for name in map(str, range(120)):
            put(name, b'first\\n')
            time.sleep(0.02)
            readers = [os.open(name, os.O_RDONLY)] * 3
            for reader in readers:
                if os.fork() == 0:
                    os.pread(reader, 100, 0)
                    writer = os.open(name, os.O_WRONLY | os.O_APPEND)
                    for _ in range(20):
                        os.pread(reader, 4096, 0)
                        os.write(writer, b'line\\n')
                    os._exit(0)
            assert [os.wait()[1] for _ in readers] == [0, 0, 0]
            os.close(readers[0])
        print(len(get(name)))
        """;

    assertThat(volumes.of(Backing.EXT4, Side.MOUNTED).site().python(script).text())
        .isEqualTo("306");
  }
}
