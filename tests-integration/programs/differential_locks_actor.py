"""The calls of differential_locks.py. A slot is a descriptor's number, so numbers are used again all the time."""
import contextlib
import ctypes
import fcntl
import mmap
import os
import signal

from locks_actor import in_child, libc, lock

FIRST_NUMBER = 60
libc.mmap.restype = ctypes.c_void_p
mappings, children = [], []

# By slot, what has been done through its open file description. Duplicates share one set.
histories = {}


def reopen(slot, name, mode):
    with contextlib.suppress(OSError):
        shut(slot)
    # An open takes the lowest free number. Moving it with dup2 would take a close, which ends the process's locks.
    fillers = []
    while (filler := os.dup(1)) < FIRST_NUMBER + slot:
        fillers.append(filler)
    os.close(filler)
    os.open(name, getattr(os, mode))
    for filler in fillers:
        os.close(filler)
    histories[slot] = set()


def shut(slot):
    os.close(FIRST_NUMBER + slot)


def duplicate(slot, other):
    os.dup2(FIRST_NUMBER + slot, FIRST_NUMBER + other)
    histories[other] = histories[slot]


def close_a_copy(slot):
    os.close(os.dup(FIRST_NUMBER + slot))


def read_ahead(slot):
    for block in range(3):
        os.pread(FIRST_NUMBER + slot, 16384, block * 16384)


def keeps_apart(slot, use, other_use):
    """With passthrough a mapping does not keep its description's locks (docs/rare-limits.md), so none gets both."""
    history = histories.setdefault(slot, set())
    if other_use not in history:
        history.add(use)
    return other_use in history


def take(slot, family, kind, start=0, length=0):
    if family != 'posix' and keeps_apart(slot, 'locked', 'mapped'):
        return 'left out'
    return lock(FIRST_NUMBER + slot, family, kind, start, length)


def take_in_child(slot, family, kind):
    if family != 'posix' and keeps_apart(slot, 'locked', 'mapped'):
        return 'left out'
    return in_child(lambda: lock(FIRST_NUMBER + slot, family, kind))


def map_file(slot):
    """Python's own mmap would keep a duplicate of the descriptor."""
    if keeps_apart(slot, 'mapped', 'locked'):
        return 'left out'
    address = libc.mmap(None, ctypes.c_size_t(4096), mmap.PROT_READ, mmap.MAP_SHARED, FIRST_NUMBER + slot,
                        ctypes.c_long(0))
    mapped = address != ctypes.c_void_p(-1).value
    if mapped:
        mappings.append(address)
    return mapped


def unmap():
    if mappings:
        libc.munmap(ctypes.c_void_p(mappings.pop(0)), ctypes.c_size_t(4096))


def start_child():
    """The child keeps every descriptor and mapping until it is ended, or its parent is."""
    if (child := os.fork()) == 0:
        set_death_signal = 1
        libc.prctl(set_death_signal, signal.SIGKILL)
        while True:
            signal.pause()
    children.append(child)


def end_child():
    if children:
        os.kill(children[0], signal.SIGKILL)
        os.waitpid(children.pop(0), 0)


def finish():
    while children:
        end_child()


def observe():
    """Tries each lock, and gives it back at once."""
    results = []
    for name in 'ab':
        fd = os.open(name, os.O_RDWR)
        for kind in 'read', 'write':
            results += [lock(fd, 'posix', kind, offset, 1) for offset in range(3)] + [lock(fd, 'flock', kind)]
        fcntl.flock(fd, fcntl.LOCK_UN)
        os.close(fd)
    return results
