package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Child;
import whofs.it.support.Sandbox;
import whofs.it.support.User;

/**
 * Each operation does what it does without whofs. The run on a plain directory proves the checks.
 */
@ParameterizedClass(name = "mounted: {0}")
@ValueSource(booleans = {false, true})
final class PassthroughIT {
  @RegisterExtension static final Sandbox BOX = new Sandbox();

  /** {@code real} is a descriptor on the same directory beneath the mount, reached as a path. */
  private static final String PRELUDE =
      """
      import ctypes, errno, os, stat, sys, threading, time
      real = sys.argv[1] + '/'
      os.umask(0o022)
      def same(actual, expected):
          assert actual == expected, f'{actual!r} is not {expected!r}'
      def fails(name, call, *arguments):
          try:
              call(*arguments)
          except OSError as e:
              same(errno.errorcode[e.errno], name)
          else:
              raise AssertionError(f'no {name}')
      def put(path, data=b''):
          with open(path, 'wb') as f:
              f.write(data)
      def get(path):
          with open(path, 'rb') as f:
              return f.read()
      """;

  private static Path covered;
  private static Path beneath;

  @Parameter boolean mounted;

  private Path directory;
  private Path real;

  @BeforeAll
  static void mountOverFiles() {
    covered = BOX.directory();
    BOX.shell().sh("mkdir -p $1/old/deep; echo before >$1/old/deep/file", covered).ok();
    Child holder = BOX.shell().in(covered).startSh("echo ready; exec cat").awaitOut("ready");
    beneath = Path.of("/proc/" + holder.pid() + "/cwd");
    BOX.shell().mount(covered);
  }

  @BeforeEach
  void makeDirectory() {
    Path parent = mounted ? covered : BOX.directory();
    directory =
        Path.of(BOX.shell().sh("d=$(mktemp -d -p $1); chmod 777 $d; echo $d", parent).text());
    real = mounted ? beneath.resolve(directory.getFileName()) : directory;
  }

  private void check(String script) {
    check(User.ROOT, script);
  }

  private void check(User user, String script) {
    BOX.shell().as(user).in(directory).python(PRELUDE + script, real).ok();
  }

  @Test
  void checksRunWhereTheyClaimTo() {
    String type = BOX.shell().run("stat", "-f", "-c", "%T", directory).text();
    assertThat(type.startsWith("fuse")).isEqualTo(mounted);
    assertThat(BOX.shell().run("stat", "-f", "-c", "%T", real).text()).doesNotStartWith("fuse");
    assertThat(BOX.shell().run("cat", covered.resolve("old/deep/file")).text()).isEqualTo("before");
  }

  @Test
  void attributesAndInodeNumbersAreTheRealOnes() {
    check(
        """
        put(real + 'file', b'x' * 5000)
        os.mkdir(real + 'dir')
        os.symlink('file', real + 'link')
        os.chown(real + 'file', 4000000000, 7)
        for name in 'file', 'dir', 'link':
            for field in 'ino mode nlink uid gid size blocks mtime_ns ctime_ns'.split():
                same(*(getattr(os.lstat(p), 'st_' + field) for p in (name, real + name)))
        same(*({(e.name, e.inode(), e.is_dir()) for e in os.scandir(p)} for p in ('.', real)))
        """);
  }

  @Test
  void dataReachesTheRealFile() {
    check(
        """
        data = os.urandom(3_000_001)
        put('f', data)
        assert get(real + 'f') == data and get('f') == data
        fd = os.open('f', os.O_RDWR)
        same(os.pwrite(fd, b'patch', 4094), 5)
        same(os.pread(fd, 7, 4093), data[4093:4094] + b'patch' + data[4099:4100])
        same(os.pread(fd, 10, len(data) - 1), data[-1:])
        same(os.pread(fd, 10, len(data)), b'')
        os.fsync(fd)
        os.fdatasync(fd)
        os.close(fd)
        fails('EEXIST', os.open, 'f', os.O_CREAT | os.O_EXCL)
        """);
  }

  @Test
  void truncatesByNameByDescriptorAndOnOpen() {
    check(
        """
        put('f', b'abcdef')
        os.truncate('f', 4)
        same(get(real + 'f'), b'abcd')
        os.ftruncate(os.open('f', os.O_WRONLY), 6)
        same(get('f'), b'abcd' + bytes(2))
        os.open('f', os.O_WRONLY | os.O_TRUNC)
        same((os.stat('f').st_size, get(real + 'f')), (0, b''))
        """);
  }

  @Test
  void listsEveryNameOnceAlsoAfterRewinding() {
    check(
        """
        names = sorted(f'{i:0{1 + i % 200}}' for i in range(1500))
        for name in names:
            put(real + name)
        fd = os.open('.', os.O_RDONLY)
        same(sorted(os.listdir(fd)), names)
        os.unlink(names.pop())
        same(sorted(os.listdir(fd)), names)
        os.fsync(fd)
        """);
  }

  @Test
  void makesAndRemovesEachKindOfNode() {
    check(
        """
        os.mkdir('dir', 0o777)
        os.mknod('file', stat.S_IFREG | 0o666)
        os.mkfifo('fifo', 0o640)
        os.mknod('socket', stat.S_IFSOCK | 0o600)
        os.mknod('device', stat.S_IFCHR | 0o600, os.makedev(300, 70000))
        modes = {name: stat.filemode(os.lstat(real + name).st_mode) for name in os.listdir('.')}
        same(modes, {'dir': 'drwxr-xr-x', 'file': '-rw-r--r--', 'fifo': 'prw-r-----',
                     'socket': 'srw-------', 'device': 'crw-------'})
        same({os.lstat(p + 'device').st_rdev for p in ('', real)}, {os.makedev(300, 70000)})
        for name in modes:
            (os.rmdir if name == 'dir' else os.unlink)(name)
        same(os.listdir(real), [])
        """);
  }

  @Test
  void linksAndRenames() {
    check(
        """
        put('a', b'first')
        put('b', b'second')
        target = '../' * 1000 + 'nowhere'
        os.symlink(target, 'dangling')
        same((os.readlink('dangling'), os.readlink(real + 'dangling')), (target, target))
        os.link('a', 'twin')
        same((os.stat('twin').st_ino, os.stat('a').st_nlink), (os.stat(real + 'a').st_ino, 2))
        os.mkdir('dir')
        os.rename('a', 'b')
        os.rename('b', 'dir/c')
        os.rename('dir', 'moved')
        same(sorted(os.listdir(real)), ['dangling', 'moved', 'twin'])
        same(get('moved/c'), b'first')
        """);
  }

  @Test
  void changesModesAndOwners() {
    check(
        """
        put('f')
        os.symlink('f', 'link')
        os.chown('f', 11, 12)
        os.chown('f', -1, 13)
        os.lchown('link', 21, -1)
        os.chmod('link', 0o6751)
        f, link = os.lstat(real + 'f'), os.lstat(real + 'link')
        same((f.st_uid, f.st_gid, f.st_mode), (11, 13, 0o106751))
        same((link.st_uid, link.st_gid), (21, 0))
        """);
  }

  @Test
  void setsTimesToTheNanosecondOrNowOrNotAtAll() {
    check(
        """
        NOW, OMIT, AT_FDCWD = (1 << 30) - 1, (1 << 30) - 2, -100
        def utimensat(*times):
            same(ctypes.CDLL(None).utimensat(AT_FDCWD, b'f', (ctypes.c_long * 4)(*times), 0), 0)
            seen, stored = ((s.st_atime_ns, s.st_mtime_ns) for s in map(os.stat, ('f', real + 'f')))
            same(seen, stored)
            return stored
        put('f')
        start = os.stat(real + 'f').st_mtime_ns
        same(utimensat(1, 123456789, 2, 987654321), (1123456789, 2987654321))
        same(utimensat(0, OMIT, -5, 1), (1123456789, -4999999999))
        same(utimensat(7, 7, 0, OMIT), (7000000007, -4999999999))
        atime, mtime = utimensat(0, OMIT, 0, NOW)
        assert atime == 7000000007 and start <= mtime <= time.time_ns(), (atime, mtime)
        os.symlink('f', 'link')
        os.utime('link', ns=(3, 4), follow_symlinks=False)
        same((os.lstat(real + 'link').st_mtime_ns, os.stat(real + 'f').st_mtime_ns), (4, mtime))
        """);
  }

  @Test
  void keepsExtendedAttributes() {
    check(
        """
        put('f')
        value = bytes(range(256))
        os.setxattr('f', 'user.a', value)
        os.setxattr('f', 'user.empty', b'')
        same((os.getxattr('f', 'user.a'), os.getxattr(real + 'f', 'user.a')), (value, value))
        same(os.getxattr('f', 'user.empty'), b'')
        fails('EEXIST', os.setxattr, 'f', 'user.a', b'', os.XATTR_CREATE)
        fails('ENODATA', os.setxattr, 'f', 'user.b', b'', os.XATTR_REPLACE)
        os.removexattr('f', 'user.a')
        fails('ENODATA', os.getxattr, 'f', 'user.a')
        same([name for name in os.listxattr('f') if name.startswith('user.')], ['user.empty'])
        """);
  }

  @Test
  void allocatesAndPunchesHoles() {
    // Python's posix_fallocate would hide a missing fallocate by writing zeros.
    BOX.shell()
        .in(directory)
        .sh("fallocate -l 1M f; echo data >g; fallocate -p -o 1 -l 2 g; fallocate -n -l 1M g")
        .ok();
    check(
        """
        f, g = os.stat(real + 'f'), os.stat(real + 'g')
        same((f.st_size, g.st_size), (1 << 20, 5))
        assert min(f.st_blocks, g.st_blocks) >= 2048
        same(get('g'), b'd' + bytes(2) + b'a\\n')
        """);
  }

  @Test
  void describesTheRealFilesystem() {
    check(
        """
        same(*((s.f_bsize, s.f_frsize, s.f_blocks, s.f_namemax) for s in map(os.statvfs, ('.', real))))
        """);
  }

  @Test
  void failuresCarryTheRealErrno() {
    check(
        """
        os.makedirs('full/sub')
        os.mkdir('empty')
        put('file')
        os.symlink('loop', 'loop')
        fails('ENOENT', os.stat, 'missing')
        fails('ENOTEMPTY', os.rmdir, 'full')
        fails('ENOTEMPTY', os.rename, 'empty', 'full')
        fails('EINVAL', os.rename, 'full', 'full/sub/x')
        fails('EEXIST', os.mkdir, 'full')
        fails('EISDIR', os.rename, 'file', 'empty')
        fails('ENOTDIR', os.stat, 'file/x')
        fails('EINVAL', os.readlink, 'file')
        fails('ELOOP', get, 'loop')
        fails('EPERM', os.link, 'full', 'twin')
        fails('ENAMETOOLONG', put, 'x' * 256)
        fails('ENOTSUP', os.setxattr, 'file', 'nonsense.a', b'')
        """);
  }

  @Test
  void namesAreBytes() {
    check(
        """
        names = {b'n' + bytes([b]) for b in range(1, 256) if b != ord('/')}
        names |= {b'\\xc3\\xa9', b'e\\xcc\\x81', b'\\xed\\xa0\\x80', b'\\xf0\\x9f\\x92\\xa9', b'\\xff' * 255}
        for name in names:
            put(name, name)
        same((set(os.listdir(b'.')), set(os.listdir(os.fsencode(real)))), (names, names))
        same({name for name in names if get(name) != name}, set())
        os.symlink(b'\\xfe', b'link')
        same(os.readlink(b'link'), b'\\xfe')
        """);
  }

  @Test
  void whatAnotherUserCreatesIsTheirs() {
    check(
        User.FIRST, "put('file'); os.mkdir('dir'); os.symlink('file', 'link'); os.mkfifo('fifo')");
    assertThat(BOX.shell().sh("stat -c %u:%g $1/*", real).lines())
        .hasSize(4)
        .containsOnly(User.FIRST.owner());
  }

  @Test
  void anotherUserKeepsExactlyTheAccessTheyHad() {
    check(
        """
        os.chmod('.', 0o755)
        for name, mode in ('secret', 0o600), ('public', 0o644), ('team', 0o660):
            put(name, b'text')
            os.chown(name, 0, 63000)
            os.chmod(name, mode)
        """);
    check(
        User.FIRST.withGroups(63000),
        """
        same(get('public'), b'text')
        put('team', b'changed')
        os.utime('team')
        same([os.access('public', how) for how in (os.R_OK, os.W_OK, os.X_OK)], [True, False, False])
        fails('EACCES', get, 'secret')
        fails('EACCES', put, 'public')
        fails('EACCES', put, 'new')
        fails('EACCES', os.unlink, 'team')
        fails('EPERM', os.chmod, 'team', 0o666)
        fails('EPERM', os.utime, 'team', (1, 1))
        """);
    check(User.SECOND, "fails('EACCES', get, 'team')");
  }

  @Test
  void threadsWorkSideBySide() {
    check(
        """
        def work(n):
            for i in range(25):
                put(f'{n}.new', get(str(n)) + bytes([i]))
                os.rename(f'{n}.new', str(n))
        threads = [threading.Thread(target=work, args=(n,)) for n in range(8)]
        for n, thread in enumerate(threads):
            put(str(n), bytes([n]))
            thread.start()
        for n, thread in enumerate(threads):
            thread.join()
            same(get(real + str(n)), bytes([n, *range(25)]))
        """);
  }
}
