package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import whofs.it.fuse.Transparency.Site;
import whofs.it.support.Skips;

/** Every way to the data of a file leads to the bytes that were last written. */
final class FreshDataIT extends Transparency {
  @PlainAndMounted
  void sendfileSeesAWriteToAnotherName(Site site) {
    assertThat(sentBeforeAndAfterWriting(site, "'link'")).containsExactly("old", "new and longer");
  }

  /**
   * A mount hears of the new bytes and the new size a moment later. If a SETATTR brought that size,
   * sendfile gave zeros for three files in ten.
   */
  @PlainAndMounted
  void sendfileAndAMappingSeeAWriteBeneath(Site site) {
    String script =
        """
        out, into = os.pipe()
        def sent():
            return os.read(out, os.sendfile(into, fd, 0, 100)).decode()
        for name in map(str, range(20)):
            put(name, b'old')
            fd = os.open(name, os.O_RDONLY)
            mapping = mmap.mmap(fd, 0, prot=mmap.PROT_READ)
            print(sent(), mapping[:].decode(), end=', ')
            os.write(os.open(BENEATH + '/' + name, os.O_WRONLY), b'new and longer')
            while len(text := sent()) <= len('new') or mapping[:] != b'new':
                os.sched_yield()
            print(text)
        """;

    assertThat(site.python(script).lines()).hasSize(20).containsOnly("old old, new and longer");
  }

  @PlainAndMounted
  void noappendWritesAtItsOffset(Site site) {
    String write =
        """
        RWF_NOAPPEND = 0x20
        put(sys.argv[1], b'0123456789')
        fd = os.open(sys.argv[1], os.O_WRONLY | os.O_APPEND)
        print(attempt(os.pwritev, fd, [b'XX'], 2, RWF_NOAPPEND), end=' ')
        os.write(fd, b'end')
        print(get(sys.argv[1]))
        """;
    Skips.beforeLinux(6, 9, "RWF_NOAPPEND");
    assertThat(site.python(write, "file").text()).isEqualTo("ok 01XX456789end");
  }

  @PlainAndMounted
  void seekingFindsAStoreToAMapping(Site site) {
    String found =
        site.python(
                """
                fd = os.open('file', os.O_RDWR | os.O_CREAT)
                os.ftruncate(fd, 1 << 20)
                mapping = mmap.mmap(fd, 0)
                mapping[65536] = 1
                print(os.lseek(fd, 65536, os.SEEK_DATA), os.lseek(fd, 65536, os.SEEK_HOLE) > 65536)
                """)
            .text();

    assertThat(found).isEqualTo("65536 True");
  }

  /** This is the race of generic/346 in xfstests. */
  @PlainAndMounted
  void storeAndWriteToOnePageBothSurvive(Site site) {
    List<String> lost =
        site.python(
                """
                PAGE, SIZE = mmap.PAGESIZE, 256 * mmap.PAGESIZE
                pages = range(0, SIZE, PAGE)
                fills = (lambda: os.write(fd, bytes(SIZE)), lambda: os.ftruncate(fd, SIZE),
                         lambda: os.posix_fallocate(fd, 0, SIZE))
                def count_lost(data):
                    return sum((data[at + 1024] != ord('s')) + (data[at + 3072] != ord('w')) for at in pages)
                mapped = stored = 0
                for n in range(18):
                    fd = os.open(f'file{n}', os.O_RDWR | os.O_CREAT)
                    fills[n % 3]()
                    mapping = mmap.mmap(fd, SIZE)
                    turns, turn = os.pipe()
                    if os.fork() == 0:
                        for at in pages:
                            os.write(turn, b'.')
                            os.pwrite(fd, b'w', at + 3072)
                        os._exit(0)
                    os.close(turn)
                    for at in pages:
                        # Keeping pace with the writer makes the two meet on every page.
                        os.read(turns, 1)
                        mapping[at + 1024] = ord('s')
                    assert os.wait()[1] == 0
                    mapped += count_lost(mapping)
                    mapping.flush(); mapping.close(); os.close(fd)
                    stored += count_lost(get(f'{BENEATH}/file{n}').encode())
                print(mapped, 'lost in the mapping')
                print(stored, 'lost in the file')
                """)
            .lines();

    assertThat(lost).containsExactly("0 lost in the mapping", "0 lost in the file");
  }

  private static List<String> sentBeforeAndAfterWriting(Site site, String path) {
    return site.python(
            """
            import time
            out, into = os.pipe()
            def sent():
                return os.read(out, os.sendfile(into, fd, 0, 100)).decode()
            put('file', b'old'); os.link('file', 'link')
            fd = os.open('file', os.O_RDONLY)
            print(sent())
            os.write(os.open(%s, os.O_WRONLY), b'new and longer')
            # A mount may cache a size for one clock tick, which lasts 10 ms at most.
            time.sleep(0.05)
            print(sent())
            """
                .formatted(path))
        .lines();
  }
}
