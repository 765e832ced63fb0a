package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Tag;
import whofs.it.support.Child;
import whofs.it.support.Result;
import whofs.it.support.Tags;
import whofs.it.support.User;

/** Every way of reading, writing and locking a file gives what the real filesystem gives. */
final class FileDataIT extends Transparency {
  @PlainAndMounted
  @Tag(Tags.OLD_KERNEL)
  void appendsNeverOverwriteAWriterBeneath(Site site) {
    Result counted =
        site.python(
            """
            put('log', b'')
            beneath = os.fork() == 0
            log = os.open(BENEATH + '/log' if beneath else 'log', os.O_WRONLY | os.O_APPEND)
            mine, other = (b'b', 'a') if beneath else (b'a', 'b')
            for i in range(500):
                # Taking turns makes the size that the kernel remembers wrong for every write.
                while get(BENEATH + '/log').count(other) < i + beneath:
                    os.sched_yield()
                os.write(log, mine)
            if not beneath:
                os.wait()
                print(get('log'))
            """);

    assertThat(counted.text()).isEqualTo("ab".repeat(500));
  }

  @PlainAndMounted
  void appendCanBeSwitchedOnAnOpenFile(Site site) {
    Result content =
        site.python(
            """
            file = os.open('f', os.O_CREAT | os.O_WRONLY | os.O_APPEND)
            os.write(file, b'abc')
            fcntl.fcntl(file, fcntl.F_SETFL, 0); os.pwrite(file, b'X', 0)
            fcntl.fcntl(file, fcntl.F_SETFL, os.O_APPEND); os.pwrite(file, b'Y', 0)
            print(get('f'))
            """);

    assertThat(content.text()).isEqualTo("XbcY");
  }

  @PlainAndMounted
  void tailSeesAWriterBeneathAndItsRotation(Site site) {
    site.sh("echo first >log").ok();
    try (Child byDescriptor = site.root().start("tail", "-s", "0.05", "-f", "log");
        Child byName = site.root().start("tail", "-s", "0.05", "-F", "log")) {
      byDescriptor.awaitOut("first");
      byName.awaitOut("first");

      site.sh("echo second >>$BENEATH/log").ok();
      byName.awaitOut("second");
      site.sh("cd $BENEATH; mv log log.1; echo fresh >log; echo late >>log.1").ok();

      assertThat(byDescriptor.awaitOut("late").out()).isEqualTo("first\nsecond\nlate\n");
      assertThat(byName.awaitOut("fresh").out()).startsWith("first\nsecond\n");
    }
  }

  @PlainAndMounted
  @Tag(Tags.OLD_KERNEL)
  void hardLinksAgree(Site site) {
    Result seen =
        site.python(
            """
            put('a', b'one')
            a = os.open('a', os.O_RDONLY)
            os.read(a, 99)
            os.link('a', 'b')
            print(os.fstat(a).st_nlink, os.stat('b').st_ino == os.fstat(a).st_ino)
            os.write(os.open('b', os.O_WRONLY | os.O_APPEND), b'two')
            print(os.fstat(a).st_size, os.read(a, 99))
            os.unlink('b')
            print(os.fstat(a).st_nlink)
            """);

    assertThat(seen.lines()).containsExactly("2 True", "6 b'two'", "1");
  }

  @PlainAndMounted
  @Tag(Tags.OLD_KERNEL)
  void sharedMappingsAgreeWithReadsAndWrites(Site site) {
    Result seen =
        site.python(
            """
            put('f', b'.' * 8192)
            file = os.open('f', os.O_RDWR | os.O_APPEND)
            mapping = mmap.mmap(file, 8192)
            if os.fork() == 0:
                mmap.mmap(os.open('f', os.O_RDWR), 8192)[0:2] = b'ab'
                os._exit(0)
            os.wait()
            os.pwrite(os.open('f', os.O_WRONLY), b'c', 2)
            mapping[3:4] = b'd'
            print(mapping[:5], os.pread(file, 5, 0))
            mapping.flush()
            print(get(BENEATH + '/f').rstrip('.'), os.stat('f').st_size)
            """);

    assertThat(seen.lines()).containsExactly("b'abcd.' b'abcd.'", "abcd 8192");
  }

  @PlainAndMounted
  void programsRunEvenIfTheyCannotBeRead(Site site) {
    site.sh("install -m 711 /bin/echo program; printf '#!/bin/sh\\necho script' >s; chmod 755 s")
        .ok();

    assertThat(site.sh(User.FIRST, "./program binary; ./s; ! cat program").lines())
        .containsExactly("binary", "script");
  }

  @PlainAndMounted
  void directIoMovesTheRightBytes(Site site) {
    site.sh(
            """
            head -c 3M /dev/urandom >$1
            dd if=$1 of=f bs=1M oflag=direct
            cmp $1 $BENEATH/f
            dd if=f bs=64k iflag=direct | cmp $1
            """,
            box.file("random"))
        .ok();
  }

  @PlainAndMounted
  void sparseFileOverFourGibibytesShowsItsHoles(Site site) {
    Result seen =
        site.python(
            """
            file = os.open('f', os.O_CREAT | os.O_RDWR)
            os.pwrite(file, b'x' * 65536, 5 << 30)
            os.ftruncate(file, 6 << 30)
            data = os.lseek(file, 0, os.SEEK_DATA)
            hole = os.lseek(file, data, os.SEEK_HOLE)
            print(data == 5 << 30, hole - data, attempt(os.lseek, file, hole, os.SEEK_DATA))
            print(os.pread(file, 2, data - 1), os.fstat(file).st_size >> 30)
            """);

    assertThat(seen.lines()).containsExactly("True 65536 ENXIO", "b'\\x00x' 6");
    assertThat(Long.parseLong(site.sh("cp f copy; stat -c %b copy").text())).isBetween(1L, 1024L);
  }

  @PlainAndMounted
  void pathsReachAndPassPathMax(Site site) {
    Result seen =
        site.python(
            """
            deep = ('d' * 255 + '/') * 15
            os.makedirs(deep)
            put(deep + 'f' * 255, b'near')
            print(len(deep) + 255, get(deep + 'f' * 255), attempt(put, 'f' * 256, b''))
            os.chdir(deep); os.makedirs(deep); os.chdir(deep)
            put('a', b'past'); os.rename('a', 'b'); os.symlink('t' * 4095, 'link')
            print(get('b'), len(os.readlink('link')))
            """);

    assertThat(seen.lines()).containsExactly("4095 near ENAMETOOLONG", "past 4095");
  }

  @PlainAndMounted
  void locksExcludeUntilTheirHolderEnds(Site site) {
    String tryLocks =
        """
        file, now = os.open('f', os.O_RDWR), fcntl.LOCK_EX | fcntl.LOCK_NB
        print(attempt(fcntl.flock, file, now), attempt(fcntl.lockf, file, now, 1, 9),
              attempt(fcntl.lockf, file, now, 1, 10))
        """;
    Child holder =
        site.startPython(
            """
            file = os.open('f', os.O_CREAT | os.O_RDWR)
            fcntl.flock(file, fcntl.LOCK_EX); fcntl.lockf(file, fcntl.LOCK_EX, 10)
            print('locked'); sys.stdin.read()
            """);
    holder.awaitOut("locked");
    Child waiter = site.root().start("flock", "f", "echo", "my turn");

    assertThat(site.python(tryLocks).text()).isEqualTo("EAGAIN EAGAIN ok");
    assertThat(waiter.out()).isEmpty();
    holder.finish().ok();
    assertThat(waiter.finish().text()).isEqualTo("my turn");
    assertThat(site.python(tryLocks).text()).isEqualTo("ok ok ok");
  }

  @PlainAndMounted
  void listingCanBeResumedAfterItsEnd(Site site) {
    Result seen =
        site.python(
            """
            import ctypes
            libc = ctypes.CDLL(None)
            libc.opendir.restype = libc.readdir.restype = libc.telldir.restype = ctypes.c_void_p
            for i in range(2000):
                put(f'{BENEATH}/file-{i}', b'')
            listing = ctypes.c_void_p(libc.opendir(b'.'))
            def rest():
                D_NAME = 19
                return [ctypes.string_at(entry + D_NAME)
                        for entry in iter(lambda: libc.readdir(listing), None)]
            for _ in range(502):
                libc.readdir(listing)
            position = ctypes.c_void_p(libc.telldir(listing))
            first = rest()
            libc.seekdir(listing, position)
            print(len(first), rest() == first)
            put('one more', b'')
            libc.rewinddir(listing)
            print(len(set(rest())))
            """);

    assertThat(seen.lines()).containsExactly("1500 True", "2003");
  }
}
