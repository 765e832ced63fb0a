"""stress.py DIRECTORY SEED SECONDS: workers churn one small tree among leases, freezes and kills.

$BENEATH leads to DIRECTORY past any mount, and must lie on a loop device. The seed fixes what each
process tries, but not how their calls interleave. The output is a name and a count on each line.
"""
import collections
import contextlib
import errno
import fcntl
import mmap
import os
import random
import signal
import sys
import time

from actors import Failure, become, expect, frozen, reap, run, spawn, wait_until

DIRECTORY, SEED, SECONDS = sys.argv[1], int(sys.argv[2]), float(sys.argv[3])
BENEATH = os.environ['BENEATH']
WORKERS = 6
BYSTANDER, LEASER = WORKERS, WORKERS + 1
FILES, DIRECTORIES = ('f', 'g', 'h'), ('a', 'b')

# These files are linked into the tree but never lose their own name, so they can be read at the end.
KEPT = [f'kept/{n}' for n in range(6)]

# A record never crosses a page, where a kill could cut it short on the plain directory too.
RECORD = 128

# Each call has its weight, and the errors that it can give on the plain directory.
CALLS = {
    'open': (8, {'ENOENT'}),
    'append': (8, set()),
    'sync': (1, set()),
    'close': (4, set()),
    'stat': (2, {'ENOENT'}),
    'list': (2, {'ENOENT'}),
    'link': (3, {'ENOENT', 'EEXIST'}),
    'unlink': (3, {'ENOENT'}),
    'rename_file': (5, {'ENOENT'}),
    'rename_directory': (5, {'ENOENT', 'EINVAL', 'ENOTEMPTY'}),
    'mkdir': (3, {'ENOENT', 'EEXIST'}),
    'rmdir': (2, {'ENOENT', 'ENOTEMPTY'}),
    'enter': (2, {'ENOENT'}),
}
COUNTED = ['steps', 'refused', 'leases_broken', *CALLS]

# All of this is shared memory, so that it outlives a worker that is killed.
cells = memoryview(mmap.mmap(-1, 8 * len(COUNTED) * (LEASER + 1))).cast('q')
stopping = mmap.mmap(-1, 1)
acknowledged, faults = os.memfd_create('acknowledged'), os.memfd_create('faults')
for journal in acknowledged, faults:
    fcntl.fcntl(journal, fcntl.F_SETFL, os.O_APPEND)


def cell(slot, name):
    return slot * len(COUNTED) + COUNTED.index(name)


def total(name):
    return sum(cells[cell(slot, name)] for slot in range(WORKERS)) + cells[cell(LEASER, name)]


def fault(text):
    os.write(faults, text.encode() + b'\n')


def record(label):
    """The label fills the whole record, so that a mixture of two records is no record."""
    return ((label + b' ') * RECORD)[:RECORD - 1] + b'\n'


def split(data):
    return [data[at:at + RECORD] for at in range(0, len(data), RECORD)]


def read_all(fd):
    data = b''
    while more := os.pread(fd, 1 << 20, len(data)):
        data += more
    return data


def check_records(data, appended, where):
    records = split(data)
    if any(one != record(one.split(b' ')[0]) for one in records):
        fault(f'an append is torn in {where}')
    if len(set(records)) != len(records):
        fault(f'an append is doubled in {where}')
    if not set(appended) <= set(records):
        fault(f'an acknowledged append is missing from {where}')


class Worker:
    def __init__(self, slot, generation):
        self.slot = slot
        self.name = f'{slot}.{generation}'
        self.random = random.Random(f'{SEED} {self.name}')
        self.appends = 0
        self.file = None
        self.is_kept = False
        self.appended = []
        self.home = None

    def work(self):
        os.chdir(DIRECTORY)
        if self.slot % 2:
            become(61001, 62001)
        weights = [weight for weight, _ in CALLS.values()]
        while not stopping[0]:
            self.step(self.random.choices(list(CALLS), weights)[0])
        self.step('close')

    def step(self, call):
        if self.file is None and call in ('append', 'sync', 'close'):
            return
        if self.file is not None and call == 'open':
            self.step('close')
        try:
            getattr(self, call)()
            cells[cell(self.slot, call)] += 1
        except OSError as e:
            cells[cell(self.slot, 'refused')] += 1
            if errno.errorcode[e.errno] not in CALLS[call][1]:
                fault(f'{call} gave {errno.errorcode[e.errno]}')
        cells[cell(self.slot, 'steps')] += 1

    def place(self, names):
        """Returns a path, and the descriptor that it starts from, if any."""
        if self.home is not None and self.random.random() < 0.4:
            return self.random.choice(names), self.home
        parents = self.random.choices(DIRECTORIES, k=self.random.choice((0, 0, 1, 1, 2)))
        return '/'.join(['tree', *parents, self.random.choice(names)]), None

    def file_or_kept(self):
        return (self.random.choice(KEPT), None) if self.random.random() < 0.3 else self.place(FILES)

    def open(self):
        path, start = self.file_or_kept()
        flags = os.O_RDWR | os.O_APPEND | self.random.choice((0, os.O_CREAT))
        self.file = os.open(path, flags, 0o666, dir_fd=start)
        self.appended = []
        self.is_kept = os.pread(self.file, 4, 0) == b'kept'

    def append(self):
        self.appends += 1
        data = record(f'{self.name}.{self.appends}'.encode())
        if os.write(self.file, data) != RECORD:
            fault('an append was short')
        elif self.is_kept:
            os.write(acknowledged, data)
        else:
            self.appended.append(data)

    def sync(self):
        self.random.choice((os.fsync, os.fdatasync))(self.file)

    def close(self):
        """A file that is not kept may have no name left, so this is the last chance to check it."""
        file, self.file = self.file, None
        try:
            if self.appended:
                check_records(read_all(file), self.appended, 'an open file')
        finally:
            os.close(file)

    def stat(self):
        path, start = self.place(FILES + DIRECTORIES)
        os.stat(path, dir_fd=start)

    def list(self):
        path, start = self.place(('.',))
        fd = os.open(path, os.O_RDONLY, dir_fd=start)
        try:
            if not set(os.listdir(fd)) <= set(FILES + DIRECTORIES):
                fault('a listing has a name that nobody made')
        finally:
            os.close(fd)

    def link(self):
        (old, old_start), (new, new_start) = self.file_or_kept(), self.place(FILES)
        os.link(old, new, src_dir_fd=old_start, dst_dir_fd=new_start)

    def unlink(self):
        path, start = self.place(FILES)
        os.unlink(path, dir_fd=start)

    def rename_file(self):
        self.rename(FILES)

    def rename_directory(self):
        self.rename(DIRECTORIES)

    def rename(self, names):
        (old, old_start), (new, new_start) = self.place(names), self.place(names)
        os.rename(old, new, src_dir_fd=old_start, dst_dir_fd=new_start)

    def mkdir(self):
        path, start = self.place(DIRECTORIES)
        os.mkdir(path, dir_fd=start)

    def rmdir(self):
        path, start = self.place(DIRECTORIES)
        os.rmdir(path, dir_fd=start)

    def enter(self):
        path, start = self.place(DIRECTORIES)
        fd = os.open(path, self.random.choice((os.O_RDONLY, os.O_PATH)), dir_fd=start)
        left, self.home = self.home, fd
        if left is not None:
            os.close(left)


def stand_by():
    while not stopping[0]:
        expect(os.stat(DIRECTORY + '/quiet/file').st_size, 0, "the size of the bystander's file")
        cells[cell(BYSTANDER, 'steps')] += 1
        time.sleep(0.002)


def take_leases():
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGIO])
    chance = random.Random(f'{SEED} leases')
    paths = KEPT + ['tree/' + name for name in FILES]
    while not stopping[0]:
        # A lease is refused while the file is open for writing.
        with contextlib.suppress(FileNotFoundError, BlockingIOError):
            with open(chance.choice(paths)) as file:
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
                if signal.sigtimedwait([signal.SIGIO], 0.1):
                    cells[cell(LEASER, 'leases_broken')] += 1
                    time.sleep(chance.uniform(0, 0.05))
        time.sleep(0.005)


class Director:
    """It works only beneath the mount, and so can tell when any of the others hangs."""

    def __init__(self):
        self.random = random.Random(SEED)
        self.counts = collections.Counter()
        self.workers = [spawn(Worker(slot, 0).work) for slot in range(WORKERS)]
        self.others = [spawn(stand_by), spawn(take_leases)]

    def await_steps(self, slot, steps, who):
        goal = cells[cell(slot, 'steps')] + steps
        wait_until(lambda: cells[cell(slot, 'steps')] >= goal, f'{who} went on')

    def disturb(self):
        time.sleep(self.random.uniform(0, 0.3))
        victim = self.random.randrange(WORKERS) if self.random.random() < 0.5 else None
        freezes = self.random.random() < 0.4
        with frozen('.') if freezes else contextlib.nullcontext():
            if freezes:
                self.counts['freezes'] += 1
                time.sleep(self.random.uniform(0, 0.1))
            if victim is not None:
                os.kill(self.workers[victim], signal.SIGKILL)
            self.await_steps(BYSTANDER, 5, 'the bystander' + ' of a freeze' * freezes)
        # On the plain directory a victim of the freeze dies only after the thaw.
        if victim is not None:
            expect(reap(self.workers[victim], 'a killed worker died'), -signal.SIGKILL, 'its status')
            self.counts['kills'] += 1
            self.workers[victim] = spawn(Worker(victim, self.counts['kills']).work)
        for slot in range(WORKERS):
            self.await_steps(slot, 2, f'worker {slot}')

    def untried(self):
        tried = {**{name: total(name) for name in COUNTED}, **self.counts}
        return [name for name in [*COUNTED, 'freezes', 'kills'] if not tried.get(name)]

    def direct(self):
        end = time.monotonic() + SECONDS
        while time.monotonic() < end:
            self.disturb()
        # A slow machine gets more rounds, since a run that left something out would prove little.
        for _ in range(100):
            if self.untried():
                self.disturb()
        expect(self.untried(), [], 'what never succeeded')
        stopping[0] = 1
        for pid in self.workers + self.others:
            expect(reap(pid, 'every process had stopped'), 0, 'the status of a process')


def main():
    os.umask(0)
    os.chdir(BENEATH)
    for name in 'tree', 'kept', 'quiet':
        os.mkdir(name)
    open('quiet/file', 'w').close()
    for path in KEPT:
        with open(path, 'wb') as file:
            file.write(record(path.encode()))
    director = Director()
    try:
        director.direct()
        kept = b''.join(read_all(os.open(path, os.O_RDONLY)) for path in KEPT)
        check_records(kept, split(read_all(acknowledged)), 'the kept files')
    finally:
        counts = {name: total(name) for name in COUNTED}
        counts.update(director.counts, bystander_stats=cells[cell(BYSTANDER, 'steps')])
        for name, count in counts.items():
            print(name, count)
        found = collections.Counter(read_all(faults).decode().splitlines())
        for text, count in found.items():
            print(f'{count} times: {text}', file=sys.stderr)
    if found:
        raise Failure('some calls did what the plain directory cannot')


run(main)
