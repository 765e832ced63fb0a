"""locks.py DIRECTORY CHECK: locks follow the kernel's rules, in DIRECTORY and across to $BENEATH.

$BENEATH leads to DIRECTORY past any mount, and $SERVER is the pid of the mount's server, if any.
This process works only beneath, and leaves every lock to an actor.
"""
import ast
import contextlib
import errno
import itertools
import os
import select
import signal
import sys

import locks_actor
from actors import PATIENCE, Actor, expect, run, wait_until

DIRECTORY = sys.argv[1]
BENEATH = os.environ['BENEATH']
SERVER = os.environ.get('SERVER')
FAMILIES = 'flock', 'posix', 'ofd'
EDEADLK = errno.errorcode[errno.EDEADLK]
PRELUDE = f'''
from {locks_actor.__name__} import *
from actors import become
import signal
from os import *
'''

# Where the holder of a lock is, and where its rival.
PLACES = {'inside': DIRECTORY, 'beneath': BENEATH}
ROUTES = ('inside', 'inside'), ('inside', 'beneath'), ('beneath', 'inside')
numbers = itertools.count()


class Locker(Actor):
    """An actor that has a file open as fd, and takes one family of locks."""

    def __init__(self, place, name, family='posix', mode='O_RDWR'):
        super().__init__(PLACES[place], PRELUDE)
        self.family = family
        self.title = f'{family} on {name}, {place}'
        self.do(f'(fd := open({name!r}, {mode}))')

    def value(self, call):
        return ast.literal_eval(self.do(call))

    def request(self, kind, start=0, length=0, fd='fd', wait=False):
        return f'lock({fd}, {self.family!r}, {kind!r}, {start}, {length}, {wait})'

    def gets(self, expected, *lock, **options):
        call = self.request(*lock, **options)
        expect(self.value(call), expected, f'{self.title}: {call}')
        return self

    def takes(self, *lock, **options):
        return self.gets('ok', *lock, **options)

    def is_refused(self, *lock, **options):
        return self.gets('EAGAIN', *lock, **options)

    def waits_for(self, *lock):
        self.start(self.request(*lock, wait=True))
        return self.still_waits()

    def still_waits(self):
        wait_until(lambda: self.nap() is not None, f'{self.title} slept in {self.call}')
        expect(self.has_answered(), False, f'{self.title}: whether {self.call} has returned')
        return self

    def wakes(self, expected='ok'):
        expect(self.answer(), repr(expected), f'{self.title}: {self.call}')
        return self


def new_file():
    name = f'file{next(numbers)}'
    os.close(os.open(name, os.O_CREAT))
    return name


def pairs(families=FAMILIES):
    """Yields a holder and a rival on a new file, for each family and route."""
    for family, (here, there) in itertools.product(families, ROUTES):
        name = new_file()
        yield Locker(here, name, family), Locker(there, name, family)


def exclude_each_other(holder, rival):
    holder.takes('write')
    rival.is_refused('write').is_refused('read')
    holder.takes('read')
    rival.takes('read').takes('none').is_refused('write').waits_for('write')
    holder.takes('none')
    rival.wakes()
    holder.is_refused('read')


def exclusion():
    for holder, rival in pairs():
        exclude_each_other(holder, rival)


def hard_links():
    for family, (here, there) in itertools.product(FAMILIES, ROUTES):
        name = new_file()
        os.link(name, name + '-link')
        exclude_each_other(Locker(here, name, family), Locker(there, name + '-link', family))


def families():
    for one, other in itertools.permutations(FAMILIES, 2):
        for here, there in ROUTES:
            name = new_file()
            Locker(here, name, one).takes('write')
            Locker(there, name, other).gets('ok' if 'flock' in (one, other) else 'EAGAIN', 'write')
    both = Locker('inside', new_file()).takes('write')
    expect(both.value("lock(fd, 'ofd', 'write'), lock(fd, 'flock', 'write')"), ('EAGAIN', 'ok'),
           'the other families on the descriptor of a POSIX lock')


def descriptors_of_one_process():
    name = new_file()
    owner, rival = Locker('inside', name, mode='O_RDONLY'), Locker('beneath', name)
    owner.do(f'(writable := open({name!r}, O_WRONLY))')
    owner.gets('EBADF', 'write').gets('EBADF', 'read', fd='writable').takes('read')
    rival.is_refused('write').takes('read').takes('none')
    owner.takes('write', fd='writable')
    rival.is_refused('read')
    owner.takes('none')
    rival.takes('write')


def any_close():
    for place, other in itertools.product(PLACES, ('O_RDONLY', 'O_WRONLY', 'O_RDWR', 'dup')):
        name = new_file()
        owner, rival = Locker('inside', name), Locker(place, name)
        opening = 'dup(fd)' if other == 'dup' else f'open({name!r}, {other})'
        owner.do(f'(earlier := {opening})')
        for closed in 'earlier', opening:
            owner.takes('write')
            rival.do(f'close({opening})')
            rival.is_refused('write')
            owner.do(f'close({closed})')
            expect(rival.value(rival.request('write')), 'ok', f'{rival.title} after the close of {other}')
            rival.takes('none')


def later_copy():
    for mode, kind in ('O_RDONLY', 'read'), ('O_WRONLY', 'write'):
        name = new_file()
        Locker('inside', name, mode=mode).takes(kind).do('close(dup(fd))')
        Locker('beneath', name).takes('write')


def late_unmapping():
    """The first handle lives on in a mapping, and its number goes to a descriptor that takes no lock."""
    name = new_file()
    os.truncate(name, 4096)
    owner, rival = Locker('inside', name, mode='O_RDONLY').takes('read'), Locker('beneath', name)
    owner.do("setattr(libc.mmap, 'restype', ctypes.c_void_p), (view := libc.mmap(None, 4096, 1, 1, fd, 0))")
    owner.do(f'close(fd), open({name!r}, O_RDONLY), (fd := open({name!r}, O_RDWR))')
    owner.takes('write').do(f'libc.munmap(ctypes.c_void_p(view), 4096), stat({name!r})')
    rival.is_refused('write')


def close_during_read_ahead():
    for family in 'flock', 'ofd':
        name = new_file()
        os.truncate(name, 1 << 20)
        owner = Locker('inside', name, family, 'O_RDONLY')
        owner.do('close(fd)')
        kind = 'write' if family == 'flock' else 'read'
        turn = (f"(one := open({name!r}, O_RDONLY), two := open({name!r}, O_RDWR), {owner.request(kind, fd='one')}, "
                f"[read(one, 16384), read(one, 16384), read(one, 16384)], close(one), "
                f"{owner.request('write', fd='two')}, close(two))[5]")
        expect({owner.value(turn) for _ in range(100)}, {'ok'}, f'{family} right after a close')


def reused_descriptor():
    """The first handle lives on in a child, so the kernel tells of its close only after the second lock."""
    name = new_file()
    owner, rival = Locker('inside', name, mode='O_WRONLY').takes('write'), Locker('beneath', name)
    owner.do("(helper := fork() or execv('/bin/sleep', ['sleep', '600'])) if not set_inheritable(fd, True) else 0")
    owner.do(f'close(fd), dup2(open({name!r}, O_WRONLY), fd)')
    owner.takes('write').do(f'kill(helper, 9), waitpid(helper, 0), stat({name!r})')
    rival.is_refused('write')


def forks():
    name = new_file()
    parent, rival = Locker('inside', name).takes('write', 0, 10), Locker('beneath', name)
    for lock, expected in (('write', 0, 10), 'EAGAIN'), (('none',), 'ok'), (('write', 10, 10), 'ok'):
        expect(parent.value(f'in_child(lambda: {parent.request(*lock)})'), expected, f"the child's {lock}")
        rival.is_refused('write', 0, 10).takes('write', 10, 10).takes('none')


def descriptions():
    for family in 'flock', 'ofd':
        name = new_file()
        owner, rival = Locker('inside', name, family).takes('write'), Locker('beneath', name, family)
        owner.do(f'(second := open({name!r}, O_RDWR)), (copy := dup(fd))')
        owner.is_refused('write', fd='second').takes('write', fd='copy').do('close(second), close(fd)')
        expect(owner.value(f"in_child(lambda: {owner.request('write', fd='copy')})"), 'ok', "the child's lock")
        rival.is_refused('write').waits_for('write')
        owner.do('close(copy)')
        rival.wakes()


def lock_after_close():
    """The kernel does not wait for the release that ends a flock or OFD lock."""
    for family in FAMILIES:
        name = new_file()
        owner = Locker('inside', name, family)
        turn = f"({owner.request('write', fd='one')}, close(one))[0]"
        opened = f'[open({name!r}, O_RDWR) for _ in range(100)]'
        expect(owner.value(f'{{{turn} for one in {opened}}}'), {'ok'}, f'{family} right after a close')


def lost_access():
    for family in FAMILIES:
        name = new_file()
        owner, rival = Locker('inside', name, family), Locker('beneath', name, family)
        owner.do('become(61001, 62001)')
        os.chmod(name, 0)
        os.unlink(name)
        exclude_each_other(owner, rival)


def ranges():
    for holder, rival in pairs(('posix', 'ofd')):
        def has(*expected):
            found = rival.value("{obstacle(fd, 'write', offset) for offset in [*range(0, 120, 5), 1 << 41]}")
            expect(sorted(lock[:3] for lock in found if lock), sorted(expected),
                   f'the locks of {holder.title} as seen by {rival.title}')
        holder.takes('write', 10, 20).takes('write', 30, 30)
        has(('write', 10, 50))
        holder.takes('none', 20, 10).takes('read', 40, 10)
        has(('write', 10, 10), ('write', 30, 10), ('read', 40, 10), ('write', 50, 10))
        rival.takes('write', 20, 10).takes('read', 40, 10).is_refused('write', 19, 2).is_refused('read', 49, 2)
        holder.is_refused('write', 10, 50)
        rival.takes('none')
        has(('write', 10, 10), ('write', 30, 10), ('read', 40, 10), ('write', 50, 10))
        holder.takes('write', 15, 40).takes('read', 1 << 40, 0)
        has(('write', 10, 50), ('read', 1 << 40, 0))
        holder.takes('none')
        has()


def upgrades():
    for holder, rival in pairs(('posix', 'ofd')):
        holder.takes('read')
        rival.takes('read').is_refused('write')
        # The refusal has left the rival its read lock.
        holder.is_refused('write').waits_for('write')
        rival.takes('none')
        holder.wakes()
        rival.waits_for('read')
        holder.takes('read')
        rival.wakes()


def queries():
    """Beneath a mount the kernel knows only the server as a holder, so the pid is asked inside."""
    name = new_file()
    writer = Locker('inside', name).takes('write', 10, 10)
    neighbour = Locker('inside', name).takes('write', 20, 10)
    reader = Locker('beneath', name).takes('read', 100, 0)
    asker = Locker('inside', name, mode='O_RDONLY')
    for who, kind, offset, expected in (
            (asker, 'read', 19, ('write', 10, 10, writer.pid)),
            (asker, 'write', 20, ('write', 20, 10, neighbour.pid)),
            (asker, 'write', 500, ('read', 100, 0, reader.pid)),
            (asker, 'read', 500, None),
            (asker, 'write', 9, None),
            (writer, 'write', 15, None),
            (writer, 'write', 25, ('write', 20, 10, neighbour.pid))):
        call = f'obstacle(fd, {kind!r}, {offset})'
        expect(who.value(call), expected, call)


def break_deadlock(circle):
    """The one whose request came last is refused. When it lets go, the others follow."""
    results = []
    while circle:
        wait_until(lambda: any(one.has_answered() for one in circle), f'a wait ended, after {results}')
        woken = next(one for one in circle if one.has_answered())
        results.append(ast.literal_eval(woken.answer()))
        circle.remove(woken.takes('none'))
    return sorted(results)


def deadlocks():
    for size in 2, 3:
        for names, offsets in ([new_file()] * size, range(size)), ([new_file() for _ in range(size)], [0] * size):
            circle = [Locker('inside', name).takes('write', offset, 1) for name, offset in zip(names, offsets)]
            for n, one in enumerate(circle):
                one.do(f'(other := open({names[n - 1]!r}, O_RDWR))')
                # Closing drops the lock that it waited for.
                wait = one.request('write', offsets[n - 1], 1, 'other', True)
                one.start(f'({wait}, close(other))[0]')
            expect(break_deadlock(circle), [EDEADLK] + ['ok'] * (size - 1), f'a circle over {names}')
    name = new_file()
    readers = [Locker('inside', name).takes('read') for _ in range(2)]
    for reader in readers:
        reader.start(reader.request('write', wait=True))
    expect(break_deadlock(readers), [EDEADLK, 'ok'], 'two upgrades')


def chain():
    name = new_file()
    first, second, third = (Locker('inside', name).takes('write', offset, 1) for offset in range(3))
    second.waits_for('write', 0, 1)
    third.waits_for('write', 1, 1)
    first.takes('none')
    second.wakes().takes('none')
    third.wakes()


def crowd():
    name = new_file()
    holders = [Locker('beneath', name, family).takes('write') for family in ('flock', 'posix')]
    waiters = [Locker('inside', name, FAMILIES[n % 3]) for n in range(100)]
    for waiter in waiters:
        token = f'{BENEATH}/{"flock" if waiter.family == "flock" else "range"}-token'
        waiter.start(f'take_turn(fd, {waiter.family!r}, {token!r})').still_waits()
    bystander = Locker('inside', name)
    expect(bystander.value("write(fd, b'abc'), pread(fd, 9, 0), close(fd)"), (3, b'abc', None), 'the same file')
    bystander.do("mkdir('d'), rename('d', 'e'), listdir('.'), rmdir('e')")
    for family in FAMILIES:
        other = new_file()
        exclude_each_other(Locker('inside', other, family), Locker('inside', other, family))
    for waiter in waiters:
        waiter.still_waits()
    for holder in holders:
        holder.takes('none')
    for waiter in waiters:
        waiter.wakes(('ok', 'ok'))


def layers_of_waiters():
    """Each waits for all of the layer before. A search that follows every path through them would never end."""
    name = new_file()
    for layer, _ in itertools.product(range(11), range(7)):
        member = Locker('inside', name).takes('read', layer, 1)
        if layer:
            member.waits_for('write', layer - 1, 1)
    other = new_file()
    exclude_each_other(Locker('inside', other), Locker('inside', other))


def wait_beside_a_crowd():
    """Only a wait that shows in /proc/locks has its turn the moment that a busy holder lets go."""
    crowded, other = new_file(), new_file()
    Locker('beneath', crowded).takes('write')
    for offset in range(40):
        Locker('inside', crowded).waits_for('write', offset, 1)
    for family in FAMILIES:
        holder = Locker('beneath', other, family).takes('write')
        waiter = Locker('inside', other, family).waits_for('write')
        status = os.stat(other)
        file = f' {os.major(status.st_dev):02x}:{os.minor(status.st_dev):02x}:{status.st_ino} '
        wait_until(lambda: any('->' in line and file in line for line in open('/proc/locks')),
                   f'{waiter.title} waited in the kernel')
        holder.takes('none')
        waiter.wakes().takes('none')


def interruptions():
    for holder, waiter in pairs():
        holder.takes('write')
        waiter.do('signal.signal(signal.SIGUSR1, lambda *_: None)')
        os.kill(waiter.waits_for('write').pid, signal.SIGUSR1)
        waiter.wakes('EINTR')
        # A request that lived on would take the lock at one of these chances.
        for _ in range(10):
            holder.takes('none').takes('write')


def restarts():
    handled, wakeup = os.pipe2(os.O_NONBLOCK)
    for holder, waiter in pairs():
        holder.takes('write')
        waiter.do(f'signal.signal(signal.SIGUSR1, lambda *_: None), signal.set_wakeup_fd({wakeup})')
        waiter.do('signal.siginterrupt(signal.SIGUSR1, False)')
        os.kill(waiter.waits_for('write').pid, signal.SIGUSR1)
        expect(select.select([handled], [], [], PATIENCE)[0], [handled], f'{waiter.title}: the handler ran')
        os.read(handled, 1)
        waiter.still_waits()
        holder.takes('none')
        waiter.wakes()
        holder.is_refused('write')


def killed_waiters():
    for holder, waiter in pairs():
        holder.takes('write')
        waiter.waits_for('write').kill()
        for _ in range(10):
            holder.takes('none').takes('write')


def killed_holders():
    for holder, waiter in pairs():
        holder.takes('write')
        waiter.waits_for('write')
        holder.kill()
        waiter.wakes()


def server_descriptors(name):
    links = []
    for fd in os.listdir(f'/proc/{SERVER}/fd'):
        with contextlib.suppress(FileNotFoundError):
            links.append(os.readlink(f'/proc/{SERVER}/fd/{fd}'))
    return sum(link.endswith(f'/{os.path.basename(DIRECTORY)}/{name}') for link in links)


def leaks():
    name = new_file()
    owner = Locker('inside', name).takes('write', 0, 1)
    before = server_descriptors(name)
    expect(before > 0, True, "whether the locked file is among the server's descriptors")
    for offset in range(20):
        child = f"in_child(lambda: {owner.request('write', offset, 1)})"
        expect(owner.value(child), 'ok' if offset else 'EAGAIN', child)
    for family in 'posix', 'ofd':
        Locker('inside', name, family).is_refused('write').waits_for('write').kill()
    for family in FAMILIES:
        Locker('inside', name, family).takes('write', 1, 1).kill()
    wait_until(lambda: server_descriptors(name) <= before, 'the server held nothing for the dead')
    owner.kill()
    wait_until(lambda: server_descriptors(name) == 0, 'the server had closed the file')


os.chdir(BENEATH)
run(globals()[sys.argv[2]])
