"""Random calls, as Python expressions. No path or symlink is absolute or has '..', so none leads out."""
import os
import stat

from differential_actor import names_in

USER, GROUP, SUPPLEMENTARY_GROUP = 61001, 62001, 63001
UIDS, GIDS = (0, USER, 61002), (0, GROUP, SUPPLEMENTARY_GROUP, 62002)
NAMES = 'abcde'
SIZES = 0, 1, 7, 100, 4095, 4096, 4097, 20000, 140000
MODES = (0o777, 0o777, 0o666, 0o755, 0o644, 0o770, 0o660, 0o700, 0o444, 0o222, 0o111, 0,
         0o4777, 0o2777, 0o6777, 0o2767, 0o6755, 0o2770, 0o1777, 0o3777)
OPEN_FLAGS = {'O_CREAT': 0.4, 'O_EXCL': 0.05, 'O_TRUNC': 0.15, 'O_APPEND': 0.25, 'O_NOFOLLOW': 0.1,
              'O_DIRECTORY': 0.03, 'O_NOATIME': 0.05, 'O_SYNC': 0.02, 'O_DSYNC': 0.02, 'O_PATH': 0.04}
ACLS = 'system.posix_acl_access', 'system.posix_acl_default'
XATTRS = 'user.a', 'user.a', 'user.b', 'trusted.a', 'security.a', 'unknown.a'


class Calls:
    """It looks at the plain directory, so that most calls name something that exists."""

    def __init__(self, chance, plain):
        self.chance = chance
        self.plain = plain
        self.makers = [maker for weight, maker in self.table() for _ in range(weight)]

    def next(self):
        """Returns who makes the call, and the call."""
        return self.pick('root', 'user'), self.pick(*self.makers)()

    def pick(self, *choices):
        return self.chance.choice(choices)

    def existing(self, parent=''):
        for name in names_in(f'{self.plain}/{parent}'):
            is_directory = stat.S_ISDIR(os.lstat(f'{self.plain}/{parent}{name}').st_mode)
            yield parent + name, is_directory
            if is_directory:
                yield from self.existing(f'{parent}{name}/')

    def new(self):
        parent = self.pick('', *(path + '/' for path, is_directory in self.existing() if is_directory))
        return repr(parent + self.pick(*NAMES))

    def old(self):
        paths = [path for path, _ in self.existing()]
        if not paths or self.chance.random() < 0.08:
            return self.new()
        return repr(self.pick(*paths) + self.pick(*[''] * 30, '/', '/a', '/.', 'x' * 256))

    def any(self):
        return self.pick(self.old, self.new)()

    def fd(self):
        return f'fd[{self.pick(0, 1, 2)}]'

    def target(self):
        return self.pick(self.old, self.old, self.fd)()

    def following(self):
        """Returns a target, and an option for the end of the call."""
        return self.pick((self.old(), ''), (self.old(), ', follow_symlinks=False'), (self.fd(), ''))

    def mode(self):
        return oct(self.pick(*MODES))

    def size(self):
        return self.pick(*SIZES)

    def data(self):
        return f'b{self.pick(*"pqrstuvw")!r} * {self.size()}'

    def open(self):
        # Without O_NONBLOCK the open of a FIFO would wait for ever.
        flags = [self.pick('O_RDONLY', 'O_WRONLY', 'O_RDWR', 'O_RDWR', 'O_RDWR'), 'O_NONBLOCK']
        flags += [flag for flag, odds in OPEN_FLAGS.items() if self.chance.random() < odds]
        path = self.any() if 'O_CREAT' in flags else self.pick(*[self.old()] * 9, f"f'/proc/self/fd/{{{self.fd()}}}'")
        return f'keep({self.pick(0, 1, 2)}, open({path}, {" | ".join(flags)}, {self.mode()}))'

    def tmpfile(self):
        """Half are linked at once, since few would last until a later call picks their slot."""
        directories = [repr(path) for path, is_directory in self.existing() if is_directory]
        directory, slot = self.pick("'.'", self.old(), *directories), self.pick(0, 1, 2)
        flags = self.pick('O_RDWR', 'O_RDWR', 'O_WRONLY', 'O_RDWR | O_APPEND', 'O_RDWR | O_EXCL')
        opening = f'keep({slot}, open({directory}, O_TMPFILE | {flags}, {self.mode()}))'
        return self.pick(opening, f'{opening}, link_descriptor(fd[{slot}], {self.new()})')

    def below_descriptor(self):
        name, start = repr(self.pick(*NAMES)), self.fd()
        return self.pick(
            f'mkdir({name}, {self.mode()}, dir_fd={start})',
            f'unlink({name}, dir_fd={start})',
            f'describe(lstat({name}, dir_fd={start}))',
            f'rename({self.old()}, {name}, dst_dir_fd={start})',
            f'close(open({name}, O_CREAT | O_NONBLOCK, {self.mode()}, dir_fd={start}))')

    def on_file(self, template):
        target, option = self.following()
        return template.replace('TARGET', target).replace('OPTION', option)

    def acl(self):
        owner, user, group, named_group, mask, other = (self.pick(0, 4, 5, 6, 7, 7) for _ in range(6))
        rows = owner, self.pick(*UIDS), user, group, self.pick(*GIDS), named_group, mask, other
        return f'setxattr({self.target()}, {self.pick(*ACLS)!r}, acl{rows})'

    def ioctl(self):
        return f'control({self.fd()}, ' + self.pick(
            'GETFLAGS', 'GETVERSION', 'FSGETXATTR', 'FSSETXATTR, 0', 'FSSETXATTR, XFLAG_NODUMP',
            'UNKNOWN_READ', 'UNKNOWN_WRITE', 'UNKNOWN_BOTH') + ')'

    def table(self):
        pick, fd, old, new, size, data = self.pick, self.fd, self.old, self.new, self.size, self.data
        on_file = self.on_file
        return (
            (16, self.open),
            (2, self.tmpfile),
            (1, lambda: f'drop({pick(0, 1, 2)})'),
            (3, lambda: f'digest(read({fd()}, {size()}))'),
            (3, lambda: f'digest(pread({fd()}, {size()}, {size()}))'),
            (6, lambda: f'write({fd()}, {data()})'),
            (4, lambda: f'pwritev({fd()}, [{data()}, {data()}], {pick(-1, size(), size())}, '
                        f'{pick(0, 0, "RWF_APPEND", "RWF_DSYNC", "RWF_SYNC")})'),
            (3, lambda: f'truncate({self.target()}, {size()})'),
            (3, lambda: f'allocate({fd()}, '
                        f'{pick(0, "KEEP_SIZE", "PUNCH_HOLE | KEEP_SIZE", "ZERO_RANGE")}, {size()}, {size()})'),
            (3, lambda: f'store({fd()}, {size()}, {data()})'),
            (3, lambda: f'seek({fd()}, {pick(0, 0, -1, size())}, {pick("SEEK_SET", "SEEK_CUR", "SEEK_END")})'),
            (1, lambda: f'skips_only_zeros({fd()}, {size()})'),
            (1, lambda: f'{pick("fsync", "fdatasync")}({fd()})'),
            (3, lambda: f'mkdir({new()}, {self.mode()})'),
            (1, lambda: f'mknod({new()}, modes.{pick("S_IFREG", "S_IFIFO", "S_IFSOCK", "S_IFCHR")} | '
                        f'{self.mode()}, NULL_DEVICE)'),
            (1, lambda: f'symlink({old()}, {new()})'),
            (1, lambda: f'readlink({old()})'),
            (3, lambda: f'link({old()}, {new()}, follow_symlinks=False)'),
            (2, lambda: f'link_descriptor({fd()}, {new()})'),
            (3, lambda: f'rename({old()}, {self.any()})'),
            (2, lambda: f'rename_noreplace({old()}, {self.any()})'),
            (3, lambda: f'exchange({old()}, {old()})'),
            (3, lambda: f'unlink({old()})'),
            (2, lambda: f'rmdir({old()})'),
            (3, self.below_descriptor),
            (5, lambda: f'chmod({self.target()}, {self.mode()})'),
            (4, lambda: on_file(f'chown(TARGET, {pick(-1, -1, *UIDS)}, {pick(-1, *GIDS)}OPTION)')),
            (3, lambda: on_file(pick('set_times(TARGETOPTION)',
                                     f'set_times(TARGET, ns=({size() * 1000003}, {size() * 999999937})OPTION)'))),
            (3, lambda: on_file(f"setxattr(TARGET, {pick(*XATTRS)!r}, b'v' * {pick(0, 1, 100)}, "
                                f'{pick(0, 0, "XATTR_CREATE", "XATTR_REPLACE")}OPTION)')),
            (2, lambda: on_file(f'getxattr(TARGET, {pick(*XATTRS, *ACLS)!r}OPTION)')),
            (1, lambda: on_file('sorted(listxattr(TARGETOPTION))')),
            (1, lambda: on_file(f'removexattr(TARGET, {pick(*XATTRS, *ACLS)!r}OPTION)')),
            (3, self.acl),
            (4, self.ioctl),
            (2, lambda: f'fcntl({fd()}, F_SETFL, O_NONBLOCK | {pick(0, "O_APPEND")})'),
            (2, lambda: f'send({fd()}, {fd()}, {size()}, {size()})'),
            (2, lambda: f'access({old()}, {pick("F_OK", "R_OK", "W_OK", "X_OK", "R_OK | W_OK")})'),
            (2, lambda: f'entries({pick(repr("."), self.target())})'),
            (8, lambda: on_file('describe(stat(TARGETOPTION))')),
            (1, lambda: f'umask({pick("0", "0", "0o22", "0o77")})'),
        )
