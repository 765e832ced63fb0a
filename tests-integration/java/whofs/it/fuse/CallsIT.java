package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import whofs.it.fuse.Transparency.Site;
import whofs.it.support.Actor;
import whofs.it.support.Result;
import whofs.it.support.Skips;
import whofs.it.support.User;

/** The rarer calls do what they do on the plain directory, and each is logged. */
final class CallsIT extends JsonOnExt4 {
  private static final String LIBC =
      """
      import ctypes
      libc = ctypes.CDLL(None, use_errno=True)
      AT_FDCWD, AT_SYMLINK_FOLLOW, EXCHANGE, WHITEOUT = -100, 0x400, 2, 4
      def checked(result):
          if result < 0:
              raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
      def rename(old, new, flags):
          checked(libc.renameat2(AT_FDCWD, old.encode(), AT_FDCWD, new.encode(), flags))
      def link(fd, new):
          checked(libc.linkat(AT_FDCWD, b'/proc/self/fd/%d' % fd, AT_FDCWD, new.encode(), AT_SYMLINK_FOLLOW))
      """;

  @ParameterizedTest
  @EnumSource
  void exchangedFilesStayOpenUnderTheirNewNames(Side side) {
    Site site = site(side);

    Result seen =
        site.python(
            LIBC
                + """
                a, b = (os.open(name, os.O_CREAT | os.O_WRONLY) for name in 'ab')
                rename('a', 'b', EXCHANGE)
                os.write(a, b'1'); os.write(b, b'22')
                print(get('a'), get('b'), get(BENEATH + '/a'), get(BENEATH + '/b'))
                print(os.fstat(a).st_nlink, os.fstat(b).st_nlink, os.stat('b').st_ino == os.fstat(a).st_ino)
                print(attempt(rename, 'a', 'missing', EXCHANGE))
                """);

    assertThat(seen.lines()).containsExactly("22 1 22 1", "1 1 True", "ENOENT");
    if (side == Side.MOUNTED) {
      String rest = " RENAME_EXCHANGE ok " + seen.pid();
      assertThat(logged(site, "rename", "path", "to", "flags", "result", "pid"))
          .containsExactlyInAnyOrder("a b" + rest, "b a" + rest);
      assertThat(logged(site, "write", "path", "size")).containsExactly("b 1", "a 2");
    }
  }

  @ParameterizedTest
  @EnumSource
  void exchangedDirectoriesTakeTheirOpenFilesAndWorkingDirectoriesAlong(Side side) {
    Site site = site(side);

    Result seen =
        site.python(
            LIBC
                + """
                top = os.getcwd()
                os.makedirs('a/inner'); os.makedirs('deep/b')
                in_b = os.open('deep/b/file', os.O_CREAT | os.O_WRONLY)
                os.chdir('a/inner')
                rename(top + '/a', top + '/deep/b', EXCHANGE)
                os.write(in_b, b'1'); put('new', b'22')
                print(os.path.relpath(os.getcwd(), top), os.listdir('../..'))
                print(get(BENEATH + '/a/file'), get(BENEATH + '/deep/b/inner/new'))
                rename(top + '/a/file', top + '/deep', EXCHANGE)
                os.write(in_b, b'333'); put('newer', b'4444')
                print(get(top + '/deep'), get(top + '/a/file/b/inner/newer'))
                """);

    assertThat(seen.lines()).containsExactly("deep/b/inner ['b']", "1 22", "1333 4444");
    if (side == Side.MOUNTED) {
      assertThat(logged(site, "rename", "path", "to"))
          .containsExactlyInAnyOrder("a deep/b", "deep/b a", "a/file deep", "deep a/file");
      assertThat(logged(site, "write", "path"))
          .containsExactly("a/file", "deep/b/inner/new", "deep", "a/file/b/inner/newer");
    }
  }

  @ParameterizedTest
  @EnumSource
  void whiteoutTakesThePlaceOfARenamedFile(Side side) {
    Site site = site(side);

    Result seen =
        site.python(
            LIBC
                + """
                import stat
                file = os.open('a', os.O_CREAT | os.O_WRONLY)
                rename('a', 'b', WHITEOUT); os.write(file, b'moved')
                for left in os.lstat('a'), os.lstat(BENEATH + '/a'):
                    print(stat.S_ISCHR(left.st_mode), left.st_rdev, get('b'))
                """);

    assertThat(seen.lines()).containsExactly("True 0 moved", "True 0 moved");
    if (side == Side.MOUNTED) {
      assertThat(logged(site, "rename", "path", "to", "flags"))
          .containsExactly("a b RENAME_WHITEOUT");
      assertThat(logged(site, "write", "path")).containsExactly("b");
    }
  }

  @ParameterizedTest
  @EnumSource
  void temporaryFileHasNoNameUntilItIsLinked(Side side) {
    Site site = site(side);

    Result seen =
        site.python(
            User.FIRST,
            LIBC
                + """
                os.umask(0o027); os.mkdir('d')
                file = os.open('d', os.O_TMPFILE | os.O_RDWR, 0o666)
                os.write(file, b'draft')
                print(os.fstat(file).st_nlink, os.listdir(BENEATH + '/d'), os.pread(file, 9, 0))
                link(file, 'd/kept'); os.write(file, b'!')
                real = os.stat(BENEATH + '/d/kept')
                print(os.fstat(file).st_nlink, get('d/kept'), f'{real.st_mode:o} {real.st_uid}:{real.st_gid}')
                print(real.st_ino)
                """);

    assertThat(seen.lines()).startsWith("0 [] b'draft'", "1 draft! 100640 " + User.FIRST.owner());
    if (side == Side.MOUNTED) {
      String unnamed = "d/#" + seen.lines().get(2);
      assertThat(logged(site, "create", "path", "pid")).containsExactly(unnamed + " " + seen.pid());
      assertThat(logged(site, "link", "path", "to")).containsExactly("d/kept " + unnamed);
      assertThat(logged(site, "write", "path", "size")).hasSize(2).startsWith(unnamed + " 5");
    }
  }

  @ParameterizedTest
  @EnumSource
  void temporaryFileIsRefusedWhatThePlainDirectoryRefuses(Side side) {
    Site site = site(side);
    site.sh("mkdir closed; touch taken").ok();

    Result seen =
        site.python(
            User.FIRST,
            LIBC
                + """
                TMPFILE = os.O_TMPFILE | os.O_WRONLY
                print(attempt(os.open, 'closed', TMPFILE), attempt(link, os.open('.', TMPFILE | os.O_EXCL), 'new'),
                      attempt(link, os.open('.', TMPFILE), 'taken'), *sorted(os.listdir(BENEATH)))
                """);

    assertThat(seen.text()).isEqualTo("EACCES ENOENT EEXIST closed taken");
  }

  @ParameterizedTest
  @EnumSource
  void chattrAndLsattrWorkOnTheRealFlags(Side side) {
    Site site = site(side);

    site.sh("touch f; mkdir d; chattr +d f d; chattr +A $BENEATH/f").ok();

    assertThat(flags(site, "f d $BENEATH/f $BENEATH/d")).containsExactly("dA", "d", "dA", "d");
    site.sh("chattr -d f").ok();
    assertThat(flags(site, "f $BENEATH/f")).containsExactly("A", "A");
  }

  /** The descriptor is opened first, since a path would bring a getattr of its own. */
  @Test
  void flagsAreLoggedAsGetattrAndSetattr() {
    Site site = site(Side.MOUNTED);
    Actor actor = new Actor(site.root(), site.path());
    actor.run("from fcntl import ioctl; GETFLAGS, SETFLAGS, NODUMP = 0x80086601, 0x40086602, 0x40");
    actor.run("fd = open('f', O_CREAT); flags = bytearray(8)");

    assertThat(actor.eventsOf(mount().log(), "ioctl(fd, GETFLAGS, flags)"))
        .filteredOn(event -> event.is("getattr", site.path().resolve("f")))
        .isNotEmpty()
        .allMatch(actor::isNamedBy);
    actor.runLast("flags[0] |= NODUMP; ioctl(fd, SETFLAGS, flags)");

    assertThat(logged(site, "setattr", "path", "via", "result", "pid"))
        .containsExactly("f fuse ok " + actor.pid());
  }

  @ParameterizedTest
  @EnumSource
  void anotherUserChangesOnlyTheHarmlessFlagsOfOwnFiles(Side side) {
    Site site = site(side);
    site.sh(
            "touch roots own fixed; chmod 666 roots; chown $1 own fixed; chattr +a fixed",
            User.FIRST.owner())
        .ok();

    for (String change : List.of("+d roots", "+i own", "+a own", "-a fixed")) {
      assertThat(site.sh(User.FIRST, "chattr " + change).hasStatus(1).err())
          .contains("Operation not permitted");
    }
    site.sh(User.FIRST, "chattr +d own; lsattr roots").ok();

    assertThat(flags(site, "$BENEATH/{roots,own,fixed}")).containsExactly("", "d", "a");
  }

  @ParameterizedTest
  @EnumSource
  void appendOnlyAndImmutableHoldUntilTheyAreLifted(Side side) {
    Result seen =
        site(side)
            .python(
                """
                def append():
                    with open('f', 'ab') as file:
                        file.write(b'+')
                def changes():
                    print(attempt(append), attempt(os.open, 'f', os.O_WRONLY), attempt(os.truncate, 'f', 1),
                          attempt(os.chmod, 'f', 0o600), attempt(os.link, 'f', 'g'), get('f'), attempt(os.unlink, 'f'))
                put('f', b'old'); early = os.open('f', os.O_WRONLY)
                assert os.system('chattr +a f') == 0; changes()
                assert os.system('chattr -a +i f') == 0; changes()
                print(attempt(os.write, early, b'x'))
                assert os.system('chattr -i f') == 0; changes()
                """);

    assertThat(seen.lines())
        .containsExactly(
            "ok EPERM EPERM EPERM EPERM old+ EPERM",
            "EPERM EPERM EPERM EPERM EPERM old+ EPERM",
            "EPERM",
            "ok ok ok ok ok o ok");
  }

  @ParameterizedTest
  @EnumSource
  void birthTimeIsTheRealOne(Side side) {
    if (side == Side.MOUNTED) {
      Skips.beforeLinux(6, 6, "statx in FUSE");
    }
    Site site = site(side);
    site.sh("touch $BENEATH/old new; mkdir dir; echo x >>old; touch -d @1000 old new dir").ok();

    List<String> births = site.sh("stat -c %.9W old new dir").lines();

    assertThat(births)
        .isEqualTo(site.sh("cd $BENEATH; stat -c %.9W old new dir").lines())
        .allMatch(birth -> Double.parseDouble(birth) > 1000);
  }

  @ParameterizedTest
  @EnumSource
  void fallocatePunchesHolesAndZeroesRanges(Side side) {
    Site site = site(side);

    Result seen =
        site.python(
            LIBC
                + """
                KEEP_SIZE, PUNCH_HOLE, ZERO_RANGE, PAGE = 0x1, 0x2, 0x10, 4096
                put('f', b'x' * 4 * PAGE)
                reader = os.open('f', os.O_RDONLY); os.read(reader, 4 * PAGE)
                file = os.open('f', os.O_WRONLY); os.fsync(file)
                def allocate(mode, page, pages):
                    checked(libc.fallocate(file, mode, ctypes.c_long(page * PAGE), ctypes.c_long(pages * PAGE)))
                    data = os.pread(reader, 99 * PAGE, 0)
                    print(data[::PAGE].replace(b'\\0', b'0').decode(), os.fstat(file).st_blocks * 512 // PAGE,
                          data.decode() == get(BENEATH + '/f'))
                allocate(PUNCH_HOLE | KEEP_SIZE, 1, 1)
                allocate(ZERO_RANGE | KEEP_SIZE, 3, 2)
                allocate(ZERO_RANGE, 2, 4)
                """);

    assertThat(seen.lines()).containsExactly("x0xx 3 True", "x0x0 4 True", "x00000 5 True");
    if (side == Side.MOUNTED) {
      assertThat(logged(site, "fallocate", "path", "offset", "size"))
          .containsExactly("f 4096 4096", "f 12288 8192", "f 8192 16384");
    }
  }

  @ParameterizedTest
  @EnumSource
  void socketIsReachedThroughAHardLink(Side side) {
    Site site = site(side);

    Result heard =
        site.python(
            """
            import socket
            server = socket.socket(socket.AF_UNIX); server.bind('first'); server.listen()
            os.mkdir('d'); os.link('first', 'd/inside'); os.link(BENEATH + '/first', BENEATH + '/beneath')
            os.unlink('first')
            for name in 'd/inside', 'beneath':
                client = socket.socket(socket.AF_UNIX); client.connect(name); client.send(name.encode())
                print(server.accept()[0].recv(99).decode())
            """);

    assertThat(heard.lines()).containsExactly("d/inside", "beneath");
    if (side == Side.MOUNTED) {
      assertThat(logged(site, "link", "path", "to")).contains("d/inside first");
    }
  }

  /** The letters that lsattr gives, without the one for extents, which every file has. */
  private static List<String> flags(Site site, String files) {
    return site.sh("lsattr -d " + files + " | cut -d' ' -f1 | tr -d e-").lines();
  }
}
