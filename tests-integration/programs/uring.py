"""One read or write through io_uring, for which Python has no module."""
import ctypes
import mmap
import os
import struct

SETUP, ENTER = 425, 426
READ, WRITE = 22, 23
ENTRIES_OFFSET = 0x10000000
GET_EVENTS = 1


def transfer(opcode, fd, size, offset):
    """Returns the count. The buffer is aligned, as O_DIRECT needs."""
    syscall = ctypes.CDLL(None).syscall
    parameters = ctypes.create_string_buffer(120)
    ring = syscall(SETUP, 1, parameters)
    assert ring >= 0, 'this kernel refuses io_uring'
    # struct io_uring_params has the offsets of both queues within one mapping.
    _, tail, _, _, _, _, order = struct.unpack_from('7I', parameters, 40)
    completions = struct.unpack_from('6I', parameters, 80)[5]
    data = mmap.mmap(-1, size)
    address = ctypes.addressof(ctypes.c_char.from_buffer(data))
    with mmap.mmap(ring, order + 4) as queues, mmap.mmap(ring, 64, offset=ENTRIES_OFFSET) as entry:
        struct.pack_into('BBHiQQI', entry, 0, opcode, 0, 0, fd, offset, address, size)
        struct.pack_into('I', queues, order, 0)
        struct.pack_into('I', queues, tail, 1)
        assert syscall(ENTER, ring, 1, 1, GET_EVENTS, None, 0) == 1
        count = struct.unpack_from('Qi', queues, completions)[1]
    # The ring stays open: its teardown would interrupt a later call, which would then be made twice.
    assert count >= 0, os.strerror(-count)
    return count


def uring_read(fd, size, offset):
    return transfer(READ, fd, size, offset)


def uring_write(fd, size, offset):
    return transfer(WRITE, fd, size, offset)
