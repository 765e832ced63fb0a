"""liveness.py DIRECTORY CHECK [ARGUMENT...]: a slow call must delay nobody else.

$BENEATH leads to DIRECTORY past any mount, and $SERVER is the pid of the mount's server, if any.
This process works only beneath, and leaves every call in DIRECTORY to an actor.
"""
import fcntl
import os
import signal
import sys

from actors import PRELUDE, Actor, Failure, expect, frozen, is_before_linux, proc, run, wait_until

DIRECTORY = sys.argv[1]
BENEATH = os.environ['BENEATH']
SERVER = os.environ.get('SERVER')
CONTENT = b'content'

# Before Linux 6.16 a close takes the inode's lock (fuse_flush), which a waiting write holds.
CLOSE_WAITS_FOR_WRITE = SERVER and is_before_linux(6, 16)

# This is more than any small pool of workers, and than the kernel's 12 background requests.
CROWD = 40

# Each kind has a preparation, the call that waits for the thaw, and the files that it leaves.
FROZEN_CALLS = {
    'write': ("(fd := open('file', O_WRONLY | O_APPEND))", "write(fd, b'+')", {'file': CONTENT + b'+'}),
    'create': ('None', "open('new', O_WRONLY | O_CREAT)", {'file': CONTENT, 'new': b''}),
    'unlink': ('None', "unlink('file')", {}),
    'rename': ('None', "rename('file', 'new')", {'new': CONTENT}),
    'close': ("(fd := open('file', O_RDWR)), unlink('file')", 'close(fd)', {}),
}


def put(*paths):
    for path in paths:
        os.makedirs(os.path.dirname(path) or '.', exist_ok=True)
        with open(path, 'wb') as file:
            file.write(CONTENT)


def get(path):
    with open(path, 'rb') as file:
        return file.read()


class Leases:
    """Read leases on real files, held until they are let go."""

    def __init__(self, *paths):
        put(*paths)
        self.holder = Actor(BENEATH)
        self.holder.do(f'(fds := [open(path, O_RDONLY) for path in {paths!r}])')
        self.holder.do('[fcntl.fcntl(fd, fcntl.F_SETLEASE, fcntl.F_RDLCK) for fd in fds]')

    def await_wanted(self):
        """A lease that an open has run into already reads as unlocked."""
        wanted = 'all(fcntl.fcntl(fd, fcntl.F_GETLEASE) == fcntl.F_UNLCK for fd in fds)'
        wait_until(lambda: self.holder.do(wanted) == 'True', 'an open had reached every lease')

    def let_go(self):
        self.holder.do('[close(fd) for fd in fds]')


class Bystander:
    """Uses files that no slow call concerns."""

    def __init__(self, *more, held_open=()):
        put('quiet/other')
        self.paths = ['quiet/other', *more]
        self.actor = Actor(DIRECTORY)
        self.held = {path: self.actor.do(f'open({path!r}, O_RDONLY)') for path in held_open}

    def work(self):
        for path, fd in self.held.items():
            expect(self.actor.do(f'stat({path!r}).st_size'), str(len(CONTENT)), f'size of {path}')
            expect(self.actor.do(f'pread({fd}, 99, 0)  # {path}'), repr(CONTENT), f'content of {path}')
        for path in self.paths:
            expect(self.actor.do(f'stat({path!r}).st_size'), str(len(CONTENT)), f'size of {path}')
            self.actor.do(f'(fd := open({path!r}, O_RDONLY))')
            expect(self.actor.do(f'read(fd, 99)  # {path}'), repr(CONTENT), f'content of {path}')
            self.actor.do(f'close(fd)  # {path}')

    def work_while_asleep(self, callers, may_return=False, rounds=3):
        """Repeats the work until every caller has slept through all of it without once waking."""
        def slept_through():
            before = [caller.nap() for caller in callers]
            for _ in range(rounds):
                self.work()
            for caller in callers:
                if caller.has_answered() and not may_return:
                    raise Failure(f'{caller.call} gave {caller.answer()} when it should wait')
            return None not in before and before == [caller.nap() for caller in callers]
        wait_until(slept_through, 'the callers were blocked')


def await_freeze_reached(callers):
    def reached():
        tasks = [caller.pid for caller in callers]
        if SERVER:
            tasks += [f'{SERVER}/task/{tid}' for tid in os.listdir(f'/proc/{SERVER}/task')]
        return any('percpu' in proc(task, 'wchan') for task in tasks)
    wait_until(reached, f'{callers[0].call} had reached the frozen filesystem')


def await_no_writer(path):
    """The kernel grants a read lease only on a file that nobody has open for writing."""
    def granted():
        with open(path) as file:
            try:
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
                return True
            except BlockingIOError:
                return False
    wait_until(granted, f'nobody had {path} open for writing')


def renames_above_a_waiting_open():
    leases, bystander = Leases('a/x/log'), Bystander()
    inner, outer = Actor(DIRECTORY + '/a'), Actor(DIRECTORY)
    opener = Actor(DIRECTORY).start("(fd := open('a/x/log', O_WRONLY | O_APPEND))")
    leases.await_wanted()
    for renamer, call in (inner, "rename('x', 'y')"), (outer, "rename('a', 'b')"):
        bystander.work_while_asleep([renamer.start(call)], may_return=True)
    inner.succeed()
    outer.succeed()
    bystander.work_while_asleep([opener])
    leases.let_go()
    opener.succeed()
    opener.do("write(fd, b'+')")
    expect(get('b/y/log'), CONTENT + b'+', 'the renamed file')


def renames_above_a_busy_file():
    put('a/x/log')
    appender, inner, outer = Actor(DIRECTORY), Actor(DIRECTORY + '/a'), Actor(DIRECTORY)
    appender.do("(fd := open('a/x/log', O_WRONLY | O_APPEND))")
    bystander = Bystander()
    for _ in range(40):
        appender.start('[(write(fd, bytes(16384)), fsync(fd)) for _ in range(3)]')
        inner.start("[(rename('x', 'y'), rename('y', 'x')) for _ in range(10)]")
        outer.start("[(rename('a', 'b'), rename('b', 'a')) for _ in range(10)]")
        bystander.work()
        for actor in appender, inner, outer:
            actor.succeed()
    expect(os.stat('a/x/log').st_size, len(CONTENT) + 40 * 3 * 16384, 'the size of the log')


def close_beside_a_waiting_open():
    leases, bystander = Leases('a/log'), Bystander()
    bystander.work()
    reader, renamer = Actor(DIRECTORY), Actor(DIRECTORY)
    reader.do("(fd := open('a/log', O_RDONLY))")
    opener = Actor(DIRECTORY).start("open('a/log', O_WRONLY)")
    leases.await_wanted()
    bystander.work_while_asleep([renamer.start("rename('a/log', 'a/log.1')")], may_return=True)
    reader.do('close(fd)')
    bystander.work_while_asleep([opener])
    renamer.succeed()
    leases.let_go()
    opener.succeed()


def hundred_waiting_opens():
    names = [f'file{n}' for n in range(100)]
    leases, bystander = Leases(*names), Bystander()
    openers = [Actor(DIRECTORY) for _ in names]
    for opener, name in zip(openers, names):
        opener.start(f'open({name!r}, O_WRONLY)')
    leases.await_wanted()
    bystander.work_while_asleep(openers)
    leases.let_go()
    for opener in openers:
        opener.succeed()


def killed_behind_a_lease(name):
    leases, bystander = Leases('file'), Bystander()
    opener = Actor(DIRECTORY).start("open('file', O_WRONLY | O_TRUNC)")
    leases.await_wanted()
    bystander.work_while_asleep([opener])
    opener.kill(signal.Signals[name])
    leases.let_go()
    # An open that the server still pursues gets its chance before this one has returned.
    bystander.actor.do("close(open('file', O_WRONLY))")
    bystander.work_while_asleep([], rounds=20)
    await_no_writer('file')
    expect(get('file'), CONTENT, 'the file that the killed caller wanted to empty')


def signal_catcher(restart):
    return Actor(DIRECTORY, PRELUDE + f'''
caught = []
signal.signal(signal.SIGUSR1, lambda number, frame: caught.append(number))
signal.siginterrupt(signal.SIGUSR1, {not restart})
''')


def signalled_behind_a_lease():
    """Without SA_RESTART this open would fail on the plain directory too."""
    leases, bystander = Leases('file'), Bystander()
    opener = signal_catcher(restart=True).start("checked(libc.open(b'file', O_WRONLY))")
    leases.await_wanted()
    bystander.work_while_asleep([opener])
    os.kill(opener.pid, signal.SIGUSR1)
    bystander.work_while_asleep([opener], rounds=50)
    leases.let_go()
    opener.succeed()
    expect(opener.do('len(caught)'), '1', 'signals handled')


def signalled_while_frozen():
    put('file')
    writer, bystander = signal_catcher(restart=False), Bystander()
    writer.do("(fd := open('file', O_WRONLY | O_APPEND))")
    with frozen('.'):
        await_freeze_reached([writer.start("checked(libc.write(fd, b'+', 1))")])
        os.kill(writer.pid, signal.SIGUSR1)
        bystander.work_while_asleep([writer], rounds=50)
    expect(writer.succeed(), '1', 'bytes written')
    expect(writer.do('len(caught)'), '1', 'signals handled')
    expect(get('file'), CONTENT + b'+', 'the file')


def nonblocking_open_behind_a_lease():
    leases, opener = Leases('file'), Actor(DIRECTORY)
    call = "open('file', O_WRONLY | O_NONBLOCK)"
    expect(opener.start(call).answer(), 'EAGAIN', call)
    leases.await_wanted()
    leases.let_go()
    opener.do(call)


def bystander_of_a_freeze(layout, kind):
    """Each caller has its own directory, since FUSE locks a directory while a name in it changes."""
    preparation, call, files = FROZEN_CALLS[kind]
    homes = [f'home{n}' for n in range(CROWD)]
    put(*(home + '/file' for home in homes))
    # Where the frozen filesystem is nested, the bystander also uses the one above it.
    others = ['../../above'] if layout == 'nested' else []
    put(*others)
    written = ['home0/file'] if kind == 'write' else []
    bystander = Bystander(*others, held_open=written) if CLOSE_WAITS_FOR_WRITE else Bystander(*others, *written)
    callers = [Actor(f'{DIRECTORY}/{home}') for home in homes]
    for caller in callers:
        caller.do(preparation)
    with frozen('.'):
        # One slow call comes first, so that its failure is told apart from a lack of workers.
        for started, more in (callers[:1], callers[:1]), (callers, callers[1:]):
            for caller in more:
                caller.start(call)
            # A close need not wait: the kernel may free the inode later, and never waits for FUSE.
            if kind != 'close':
                await_freeze_reached(more)
            bystander.work_while_asleep(started, may_return=kind == 'close')
    for caller, home in zip(callers, homes):
        caller.succeed()
        expect({name: get(f'{home}/{name}') for name in os.listdir(home)}, files, home)


def killed_while_frozen(kind):
    preparation, call, _ = FROZEN_CALLS[kind]
    put('home/file')
    caller, bystander = Actor(DIRECTORY + '/home'), Bystander()
    caller.do(preparation)
    with frozen('.'):
        await_freeze_reached([caller.start(call)])
        caller.kill()
        bystander.work()
        # The kernel has dropped the name of the failed call, and must be able to find it again.
        bystander.actor.do("stat('home/file')")
    bystander.actor.do("listdir('home')")


def killed_write_keeps_its_place():
    bystander = Bystander()
    for n in range(10):
        name = f'file{n}'
        put(name)
        opening = f'(fd := open({name!r}, O_WRONLY | O_APPEND))'
        writing = f"{opening}, write(fd, b' later'), close(fd)"
        victim = Actor(DIRECTORY)
        victim.do(opening)
        with frozen('.'):
            await_freeze_reached([victim.start("write(fd, b' killed')")])
            victim.kill()
            successor = Actor(DIRECTORY)
            # The later write waits for the thaw in some rounds, and races with it in the others.
            if n % 2:
                bystander.work_while_asleep([successor.start(writing)])
        if not n % 2:
            successor.start(writing)
        successor.succeed()
        await_no_writer(name)
        if get(name) not in (CONTENT + b' later', CONTENT + b' killed later'):
            raise Failure(f'the file holds {get(name)} in round {n}')


def killed_beside_a_dirty_mapping(call):
    """The killed caller's request has the dirty pages written back, so they must not wait for it."""
    size = 8 * 4096
    with open('file', 'wb') as file:
        file.truncate(size)
    mapper, victim = Actor(DIRECTORY, PRELUDE + 'import mmap'), Actor(DIRECTORY)
    # With a cached reader first, the mapping has the mount's own pages.
    mapper.do("(reader := open('file', O_RDONLY)), (fd := open('file', O_RDWR))")
    victim.do("(fd := open('file', O_WRONLY))")
    mapper.do(f"(pages := mmap.mmap(fd, 0)).write(b'x' * {size})")
    with frozen('.'):
        await_freeze_reached([victim.start(call)])
        # Its exit closes the file, which waits for the dirty pages and so for the thaw.
        os.kill(victim.pid, signal.SIGKILL)
        wait_until(lambda: not proc(victim.pid, 'cmdline'), f'the caller of {call} was exiting')
    victim.kill()
    mapper.do(f'pages.flush(), ftruncate(fd, {size + 1}), pages.close(), close(fd), close(reader)')
    await_no_writer('file')
    expect(get('file'), b'x' * size + bytes(1), 'the content')


def killed_behind_a_stalled_log():
    """Only writes may be logged. It prints the caller's pid and how many of its writes landed."""
    writer, bystander = Actor(DIRECTORY), Bystander()
    writer.do("(fd := open('file', O_WRONLY | O_CREAT))")
    writer.start("all(write(fd, b'x') for _ in range(10 ** 9))")
    size = None
    # Filling the log's queue may outlast the patience, which therefore counts from the last write.
    while size != (size := os.stat('file').st_size):
        for _ in range(100):
            bystander.work()
    bystander.work_while_asleep([writer], rounds=100)
    writer.kill()
    print(writer.pid, os.stat('file').st_size)


# The holder of a lease is sent SIGIO when somebody wants the file.
signal.signal(signal.SIGIO, signal.SIG_IGN)
os.chdir(BENEATH)
run(lambda: globals()[sys.argv[2]](*sys.argv[3:]))
