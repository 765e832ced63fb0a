package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import whofs.it.support.Result;

/** A file is one file by whatever name it is reached, and wherever it is moved. */
final class SharedInodesIT extends Transparency {
  @PlainAndMounted
  void hardLinksShareLocksMappingsAndSockets(Site site) {
    Result used =
        site.python(
            """
        import socket
        put('a', b'old'); os.link(BENEATH + '/a', BENEATH + '/b')
        first, second = os.open('a', os.O_RDWR), os.open('b', os.O_RDWR)
        fcntl.flock(first, fcntl.LOCK_EX)
        one, other = mmap.mmap(first, 0), mmap.mmap(second, 0)
        other[:]; one[:] = b'new'
        server = socket.socket(socket.AF_UNIX); server.bind('s'); server.listen()
        os.link('s', 't'); os.unlink('s')
        print(attempt(fcntl.flock, second, fcntl.LOCK_EX | fcntl.LOCK_NB), other[:].decode(),
              attempt(socket.socket(socket.AF_UNIX).connect, 't'))
        """);

    assertThat(used.text()).isEqualTo("EAGAIN new ok");
  }

  @PlainAndMounted
  void eachNameOfAHardLinkIsLoggedAsItself(Site site) {
    site.python(
            """
        put('a', b''); os.link('a', 'b')
        first, second = os.open('a', os.O_WRONLY), os.open('b', os.O_WRONLY)
        os.write(first, b'1'); os.write(second, b'22')
        os.truncate('a', 3); os.truncate('b', 4)
        os.rename('b', 'c'); os.pwrite(second, b'55555', 0)
        """)
        .ok();

    assertThat(site.sh("cat a").text()).isEqualTo("55555");
    if (site.name().equals("mounted")) {
      log().awaitMessage("5 bytes written to " + site.path() + "/c at offset 0");
      assertThat(log().messages())
          .contains(
              "1 bytes written to " + site.path() + "/a at offset 0",
              "2 bytes written to " + site.path() + "/b at offset 0",
              "truncate " + site.path() + "/a to 3 bytes",
              "truncate " + site.path() + "/b to 4 bytes");
    }
  }

  @PlainAndMounted
  void workingDirectoryAndPathDescriptorFollowARenameBeneath(Site site) {
    Result used =
        site.python(
            """
        os.makedirs(BENEATH + '/a/b'); put(BENEATH + '/a/f', b'abc')
        top, file = os.getcwd(), os.open('a/f', os.O_PATH)
        inside = os.open('a/b', os.O_PATH)
        os.rename(BENEATH + '/a', BENEATH + '/moved')
        print(attempt(os.stat, 'a'), get(f'/proc/self/fd/{file}'))
        os.fchdir(inside); put('new', b'x')
        print(get(top + '/moved/b/new'), os.path.relpath(os.getcwd(), top))
        """);

    assertThat(used.lines()).containsExactly("ENOENT abc", "x moved/b");
  }

  @PlainAndMounted
  void timesSetAfterAStoreToAMappingStay(Site site) {
    Result modified =
        site.python(
            """
    put('f', b'old')
    fd = os.open('f', os.O_RDWR)
    mapping = mmap.mmap(fd, 0)
    mapping[:] = b'new'
    os.utime(fd, (1000, 1000))
    mapping.close(); os.fsync(fd)
    print(os.stat(BENEATH + '/f').st_mtime, get(BENEATH + '/f'))
    """);

    assertThat(modified.text()).isEqualTo("1000.0 new");
  }

  @PlainAndMounted
  void pathDescriptorNeverLeadsToTheSuccessorOfItsFile(Site site) {
    Result read =
        site.python(
            """
            put(BENEATH + '/f', b'old')
            old = os.open('f', os.O_PATH)
            import time
            COARSE = 5
            # Birth times are as coarse as the clock's tick.
            made = os.stat(BENEATH + '/f').st_ctime_ns
            while time.clock_gettime_ns(COARSE) <= made:
                os.sched_yield()
            os.unlink(BENEATH + '/f'); put(BENEATH + '/f', b'new')
            try:
                print(get(f'/proc/self/fd/{old}'))
            except OSError as e:
                print(errno.errorcode[e.errno])
            print(get('f'))
            """);

    // The server holds no file that is only known by name, so one deleted beneath is gone.
    assertThat(read.lines()).containsExactly(site.name().equals("plain") ? "old" : "ESTALE", "new");
  }

  @PlainAndMounted
  void chownToNobodyAndTruncatingAnEmptyFileMoveItsTimes(Site site) {
    Result moved =
        site.python(
            """
        put('f', b''); os.utime('f', (1, 1))
        os.close(os.open('f', os.O_WRONLY | os.O_TRUNC))
        before = os.stat(BENEATH + '/f')
        while os.stat(BENEATH + '/f').st_ctime_ns == before.st_ctime_ns:
            os.chown('f', -1, -1)
        print(before.st_mtime > 1)
        """);

    assertThat(moved.text()).isEqualTo("True");
  }
}
