"""What a differential call can use beside the os module. No result holds what may rightly differ."""
import ctypes
import errno
import hashlib
import mmap
import os
import stat as modes
import struct

libc = ctypes.CDLL(None, use_errno=True)
AT_FDCWD, AT_SYMLINK_FOLLOW = -100, 0x400
RENAME_NOREPLACE, RENAME_EXCHANGE = 1, 2
KEEP_SIZE, PUNCH_HOLE, ZERO_RANGE = 0x1, 0x2, 0x10
GETFLAGS, GETVERSION, FSGETXATTR, FSSETXATTR = 0x80086601, 0x80087601, 0x801C581F, 0x401C5820
XFLAG_NODUMP = 0x80
# Ioctls that no filesystem knows, each of 256 bytes.
UNKNOWN_READ, UNKNOWN_WRITE, UNKNOWN_BOTH = 0x81007A7E, 0x41007A7E, 0xC1007A7E
NULL_DEVICE = os.makedev(1, 3)

# Calls set times below this, so that any later one is known to come from the clock.
CLOCK_TIMES = 10 ** 18

# The actor's descriptors, by slot. One that is not open gives EBADF.
NOT_OPEN = 999_999
fd = [NOT_OPEN] * 3


def checked(result):
    if result < 0:
        raise OSError(ctypes.get_errno(), 'failed')


def attempt(call, *arguments, **options):
    try:
        return call(*arguments, **options)
    except OSError as e:
        return errno.errorcode[e.errno]


def keep(slot, opened):
    if fd[slot] != NOT_OPEN:
        drop(slot)
    fd[slot] = opened


def drop(slot):
    closing, fd[slot] = fd[slot], NOT_OPEN
    os.close(closing)


def digest(data):
    return len(data), hashlib.sha1(data).hexdigest()[:8]


def moment(nanoseconds):
    return nanoseconds if nanoseconds < CLOCK_TIMES else 'now'


def describe(status):
    """The size of a directory depends on its history, and the atime on what is cached."""
    size = None if modes.S_ISDIR(status.st_mode) else status.st_size
    # The kernel never tells a FUSE server of a write to a FIFO.
    mtime = None if modes.S_ISFIFO(status.st_mode) else moment(status.st_mtime_ns)
    return (f'{modes.filemode(status.st_mode)} {status.st_uid}:{status.st_gid} links={status.st_nlink}'
            f' size={size} rdev={status.st_rdev} mtime={mtime}')


def set_times(target, **options):
    os.utime(target, **options)
    status = os.stat(target, follow_symlinks=options.get('follow_symlinks', True))
    return moment(status.st_atime_ns), moment(status.st_mtime_ns)


def allocate(file, mode, offset, length):
    checked(libc.fallocate(file, mode, ctypes.c_long(offset), ctypes.c_long(length)))


def rename_noreplace(old, new):
    checked(libc.renameat2(AT_FDCWD, old.encode(), AT_FDCWD, new.encode(), RENAME_NOREPLACE))


def exchange(one, other):
    checked(libc.renameat2(AT_FDCWD, one.encode(), AT_FDCWD, other.encode(), RENAME_EXCHANGE))


def link_descriptor(file, new):
    # Until someone asks, the kernel goes by set-id bits that a write has cleared (docs/rare-limits.md).
    attempt(os.fstat, file)
    checked(libc.linkat(AT_FDCWD, b'/proc/self/fd/%d' % file, AT_FDCWD, new.encode(), AT_SYMLINK_FOLLOW))


def store(file, offset, data):
    status = os.fstat(file)
    if not modes.S_ISREG(status.st_mode) or not status.st_size:
        return 'nothing to map'
    with mmap.mmap(file, status.st_size) as mapping:
        offset %= status.st_size
        data = data[:status.st_size - offset]
        mapping[offset:offset + len(data)] = data
        mapping.flush()
        return digest(mapping[:])


def skips_only_zeros(file, offset):
    """Where data starts depends on what is cached, but SEEK_DATA must never pass over any."""
    status = os.fstat(file)
    if not modes.S_ISREG(status.st_mode):
        return 'not a file'
    found = attempt(os.lseek, file, offset, os.SEEK_DATA)
    os.lseek(file, offset, os.SEEK_SET)
    end = max(offset, status.st_size) if found == 'ENXIO' else found
    return end if isinstance(end, str) else not any(os.pread(file, end - offset, offset))


def control(file, command, first=None):
    """The result of an ioctl, and its buffer. A generation differs, so only its place is shown."""
    buffer = ctypes.create_string_buffer(b'\xa5' * 300, 300)
    if first is not None:
        buffer[:32] = struct.pack('<I28x', first)
    result = attempt(checked_ioctl, file, command, buffer)
    stored = buffer.raw
    if command == GETVERSION and not result:
        stored = b'same' + stored[4:]
    if command == FSGETXATTR and not result:
        # The number of extents depends on when the file was written back.
        stored = stored[:8] + b'same' + stored[12:]
    return result, stored.rstrip(b'\xa5')


def checked_ioctl(file, command, buffer):
    checked(libc.ioctl(file, ctypes.c_ulong(command), buffer))


def send(target, source, offset, size):
    """Within one file the plain sendfile can read what it is writing, since it does not copy pages."""
    statuses = os.fstat(target), os.fstat(source)
    if os.path.samestat(*statuses) or not all(modes.S_ISREG(each.st_mode) for each in statuses):
        return 'not two files'
    return os.sendfile(target, source, offset, size)


def seek(file, offset, whence):
    """Positions in a directory are the filesystem's own business."""
    return 'a directory' if modes.S_ISDIR(os.fstat(file).st_mode) else os.lseek(file, offset, whence)


def is_chosen(name):
    """NFS renames a deleted file that is still open, after its inode number."""
    return not name.startswith('.nfs')


def names_in(directory):
    return sorted(filter(is_chosen, os.listdir(directory)))


def entries(target):
    if isinstance(target, int):
        # Without a rewind, a listing may or may not have what was made since the open.
        os.lseek(target, 0, os.SEEK_SET)
    with os.scandir(target) as found:
        return sorted((one.name, one.is_dir(follow_symlinks=False), one.is_symlink())
                      for one in found if is_chosen(one.name))


def acl(owner, uid, user, group, gid, named_group, mask, other):
    rows = ((0x1, owner, -1), (0x2, user, uid), (0x4, group, -1), (0x8, named_group, gid),
            (0x10, mask, -1), (0x20, other, -1))
    return struct.pack('<I', 2) + b''.join(struct.pack('<HHi', *row) for row in rows)


def tree():
    """Describes every file, and gives the first of its names in place of its inode number."""
    first_names, described = {}, {}
    def visit(path):
        status = os.lstat(path)
        facts = [describe(status), first_names.setdefault((status.st_dev, status.st_ino), path)]
        for name in sorted(os.listxattr(path, follow_symlinks=False)):
            facts.append((name, attempt(os.getxattr, path, name, follow_symlinks=False)))
        if modes.S_ISLNK(status.st_mode):
            facts.append(os.readlink(path))
        elif modes.S_ISREG(status.st_mode):
            with open(path, 'rb') as file:
                facts.append(digest(file.read()))
        elif modes.S_ISDIR(status.st_mode):
            for name in names_in(path):
                visit(f'{path}/{name}')
        described[path] = facts
    visit('.')
    return described
