"""What an actor of locks.py can use beside the os module. Its calls show EINTR."""
import ctypes
import errno
import fcntl
import os
import struct

libc = ctypes.CDLL(None, use_errno=True)
STRUCT_FLOCK = struct.Struct('hhqqi4x')
TYPES = {'read': fcntl.F_RDLCK, 'write': fcntl.F_WRLCK, 'none': fcntl.F_UNLCK}
FLOCK_TYPES = {'read': fcntl.LOCK_SH, 'write': fcntl.LOCK_EX, 'none': fcntl.LOCK_UN}

# The command that fails at once, and the one that waits.
COMMANDS = {'posix': (fcntl.F_SETLK, fcntl.F_SETLKW), 'ofd': (fcntl.F_OFD_SETLK, fcntl.F_OFD_SETLKW)}


def lock(fd, family, kind, start=0, length=0, wait=False):
    """Returns 'ok' or the errno's name. A length of 0 reaches to any end."""
    if family == 'flock':
        result = libc.flock(fd, FLOCK_TYPES[kind] | (0 if wait else fcntl.LOCK_NB))
    else:
        wanted = STRUCT_FLOCK.pack(TYPES[kind], os.SEEK_SET, start, length, 0)
        result = libc.fcntl(fd, COMMANDS[family][wait], wanted)
    return 'ok' if result == 0 else errno.errorcode[ctypes.get_errno()]


def obstacle(fd, kind, offset):
    """The type, start, length and pid of the lock that F_GETLK finds in the way of one byte."""
    wanted = STRUCT_FLOCK.pack(TYPES[kind], os.SEEK_SET, offset, 1, 0)
    found, _, start, length, pid = STRUCT_FLOCK.unpack(fcntl.fcntl(fd, fcntl.F_GETLK, wanted))
    name = next(name for name, number in TYPES.items() if number == found)
    return None if name == 'none' else (name, start, length, pid)


def in_child(work):
    """Returns the text that a forked child made, once that child has exited."""
    reader, writer = os.pipe()
    if (child := os.fork()) == 0:
        try:
            os.write(writer, work().encode())
        finally:
            os._exit(0)
    os.close(writer)
    os.waitpid(child, 0)
    with open(reader) as answer:
        return answer.read()


def take_turn(fd, family, token):
    """Making the token fails if anyone else has the lock at the same time."""
    result = lock(fd, family, 'write', wait=True)
    os.mkdir(token)
    os.sched_yield()
    os.rmdir(token)
    return result, lock(fd, family, 'none')
