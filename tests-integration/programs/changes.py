"""Makes random changes in a watched tree from several processes, and checks the watcher's log.

usage: changes.py TREE LOG WATCHER_PID SOURCE SEED ROUNDS

A loss marker excuses a change only where the model says that the source could not have seen it.
"""
import collections
import json
import os
import random
import signal
import sys

from actors import Actor, Failure, expect, proc, run, wait_until

NAMES = 'abcdef'
MAX_DEPTH = 4
CHANGES_IN_A_ROUND = 60
PROBE = 'probe-'
WEIGHTS = {'mkdir': 3, 'create': 3, 'link': 2, 'write': 4, 'chmod': 3, 'rename': 5, 'undo': 3,
           'unlink': 2, 'rmdir': 2}

# A notification does not tell a new name from a new file, nor which attribute has changed.
KINDS = {'mkdir': 'mkdir', 'create': 'create', 'link': 'create', 'write': 'write', 'chmod': 'chmod',
         'setattr': 'chmod', 'rename': 'rename', 'unlink': 'unlink', 'rmdir': 'rmdir'}

# `shown` holds each (path, to) that is right for it, and `hidden` says that it may be missing.
Change = collections.namedtuple('Change', 'kind worker shown hidden')


class Worker:
    def __init__(self, tree, number):
        self.comm = f'worker{number}'
        self.uid = number and 61000 + number
        self.actor = Actor(tree)
        self.pid = self.actor.pid
        self.actor.do(f'write(open("/proc/self/comm", O_WRONLY), b"{self.comm}"), umask(0)')
        self.actor.do(f'setresuid({self.uid}, {self.uid}, {self.uid})')

    def __repr__(self):
        return f'{self.comm} (pid {self.pid})'


class Inode:
    def __init__(self, owner, is_directory):
        self.owner = owner
        self.entries = {} if is_directory else None


class Entry(collections.namedtuple('Entry', 'way name path')):
    """A name, and the directories that lead to it."""

    @property
    def inode(self):
        return self.way[-1].entries.get(self.name)

    @property
    def slot(self):
        return self.way[-1], self.name

    @property
    def is_directory(self):
        return self.inode.entries is not None


class Model:
    """The tree as it really is."""

    def __init__(self, tree, source, workers, seed):
        self.tree, self.source, self.workers = tree, source, workers
        self.random = random.Random(seed)
        self.root = Inode(workers[0], True)
        self.caught_up()

    def caught_up(self):
        """The watcher has read everything, so nothing merges and it knows each directory."""
        self.queued = {}
        self.unsure = set()
        self.repeated = set()
        self.last_rename = None
        self.watcher_runs = True

    def names(self, way=None, path=None):
        """Every name that is in use or could be."""
        way, path = way or (self.root,), path or self.tree
        for name in NAMES:
            entry = Entry(way, name, f'{path}/{name}')
            yield entry
            if entry.inode and entry.is_directory:
                yield from self.names(way + (entry.inode,), entry.path)

    def directories(self):
        return [each.path for each in self.names() if each.inode and each.is_directory]

    def change(self):
        while True:
            action, = self.random.choices(list(WEIGHTS), WEIGHTS.values())
            names = list(self.names())
            self.free = [each for each in names if not each.inode and len(each.way) <= MAX_DEPTH]
            self.used = [each for each in names if each.inode]
            self.files = [each for each in self.used if not each.is_directory]
            try:
                return getattr(self, action)(self.random.choice(self.workers))
            except IndexError:
                continue  # The tree has nothing to do that to.

    def mkdir(self, worker):
        return self.add('mkdir', worker, Inode(worker, True), 'mkdir({!r})')

    def create(self, worker):
        return self.add('create', worker, Inode(worker, False), 'close(open({!r}, O_CREAT, 0o666))')

    def link(self, worker):
        old = self.random.choice(self.files)
        return self.add('create', worker, old.inode, f'link({old.path!r}, {{!r}})')

    def add(self, kind, worker, inode, call):
        entry = self.random.choice(self.free)
        worker.actor.do(call.format(entry.path))
        entry.way[-1].entries[entry.name] = inode
        if kind == 'mkdir' and self.source == 'inotify':
            self.unsure.add(inode)
        return self.note(kind, worker, (entry.slot, inode), entry)

    def write(self, worker):
        entry = self.random.choice(self.files)
        worker.actor.do(f'write(fd := open({entry.path!r}, O_WRONLY | O_APPEND), b"x"), close(fd)')
        return self.note('write', worker, (entry.slot, entry.inode), entry)

    def chmod(self, _):
        entry = self.random.choice(self.used)
        worker = self.random.choice([entry.inode.owner, self.workers[0]])
        mode = 0o777 if entry.is_directory else self.random.choice([0o666, 0o766, 0o777])
        worker.actor.do(f'chmod({entry.path!r}, {mode})')
        if entry.is_directory:
            itself = entry._replace(way=entry.way + (entry.inode,))
            return self.note('chmod', worker, entry.inode, itself)
        return self.note('chmod', worker, (entry.slot, entry.inode), entry)

    def unlink(self, worker):
        return self.remove('unlink', worker, self.files)

    def rmdir(self, worker):
        return self.remove('rmdir', worker, [each for each in self.used if each.inode.entries == {}])

    def remove(self, kind, worker, candidates):
        entry = self.random.choice(candidates)
        worker.actor.do(f'{kind}({entry.path!r})')
        return self.note(kind, worker, (entry.slot, entry.way[-1].entries.pop(entry.name)), entry)

    def rename(self, worker):
        old = self.random.choice(self.used)
        targets = self.free if old.is_directory else self.free + self.files
        return self.move(worker, old, [each for each in targets if old.inode not in each.way])

    def undo(self, _):
        """To and fro makes equal renames, which fanotify merges."""
        worker, source, target = self.last_rename or (None, None, None)
        old = self.random.choice([each for each in self.used if each.slot == target])
        back = [each for each in self.free if each.slot == source and old.inode not in each.way]
        return self.move(worker, old, back)

    def move(self, worker, old, targets):
        inode = old.inode

        def is_repeat(new):
            return (worker, (old.slot, new.slot, inode)) in self.queued

        # A second repeat could close a circle, which leaves no trace at all.
        new = self.random.choice([each for each in targets if each.inode is not inode
                                  and not (inode in self.repeated and is_repeat(each))])
        worker.actor.do(f'rename({old.path!r}, {new.path!r})')
        new.way[-1].entries[new.name] = old.way[-1].entries.pop(old.name)
        merged = self.source == 'fanotify' and is_repeat(new)
        change = self.note('rename', worker, (old.slot, new.slot, inode), old, new)
        if merged:
            self.repeated.add(inode)
        if merged or change.hidden:
            self.unsure.add(inode)
        self.last_rename = worker, old.slot, new.slot
        return change

    def note(self, kind, worker, subject, entry, target=None):
        """fanotify folds a change into a waiting one of the same process, with that one's path."""
        hidden = not self.unsure.isdisjoint(entry.way + (target.way if target else ()))
        # A watcher that finds a merged rename walks the tree again, and is partly blind meanwhile.
        hidden |= self.watcher_runs and bool(self.repeated)
        paths = entry.path, target and target.path
        if self.source != 'fanotify':
            return Change(kind, worker, [paths], hidden)
        earlier = self.queued.setdefault((worker, subject), [])
        earlier.append(Change(kind, worker, [paths], hidden))
        return Change(kind, worker, [each.shown[0] for each in earlier],
                      any(each.hidden for each in earlier))


class Log:
    def __init__(self, path):
        self.file = open(path)
        self.rest = ''
        self.events = []
        self.probes = 0

    def since(self, start):
        *lines, self.rest = (self.rest + self.file.read()).split('\n')
        self.events += map(json.loads, lines)
        return self.events[start:]

    def has_marker(self, start):
        return any(event['op'] == 'lost' for event in self.since(start))

    def probe(self, directory):
        self.probes += 1
        path = f'{directory}/{PROBE}{self.probes}'
        os.symlink('.', path)
        os.unlink(path)
        return path

    def heard(self, start):
        return {each['path'] for each in self.since(start) if each['op'] == 'unlink'}

    def catch_up(self, tree):
        start = len(self.events)
        path = self.probe(tree)
        wait_until(lambda: path in self.heard(start), f'{path} was logged')

    def await_watch_on(self, tree, directories):
        """A gap must heal, so each directory is probed until it is heard under its true path."""
        silent = list(directories)

        def all_are_heard():
            start = len(self.events)
            probes = [self.probe(directory) for directory in silent]
            self.catch_up(tree)
            heard = self.heard(start)
            silent[:] = [os.path.dirname(path) for path in probes if path not in heard]
            return not silent

        try:
            wait_until(all_are_heard, 'every directory was watched')
        except Failure as failure:
            raise Failure(f'{failure}: {silent}') from None


class Trial:
    def __init__(self, tree, log, watcher, source, seed):
        self.tree, self.watcher, self.source = tree, watcher, source
        self.log = Log(log)
        self.model = Model(tree, source, [Worker(tree, number) for number in range(4)], seed)
        self.counts = collections.Counter()
        # A process is named only for what it does after the watcher has first seen it.
        for worker in self.model.workers * 2:
            worker.actor.do(f'symlink(".", "{PROBE}"), unlink("{PROBE}")')
            self.log.catch_up(tree)

    def paced(self):
        """The watcher keeps up, so there is no excuse and no unknown name."""
        for _ in range(CHANGES_IN_A_ROUND):
            start = len(self.log.events)
            change = self.model.change()
            self.log.catch_up(self.tree)
            self.model.caught_up()
            self.check([change], start, must_name=self.source != 'inotify')

    def burst(self, stopped):
        start = len(self.log.events)
        self.model.watcher_runs = not stopped
        if stopped:
            os.kill(self.watcher, signal.SIGSTOP)
            wait_until(self.is_stopped, 'the watcher stopped')
        try:
            changes = [self.model.change() for _ in range(CHANGES_IN_A_ROUND)]
        finally:
            os.kill(self.watcher, signal.SIGCONT)
        self.log.catch_up(self.tree)
        self.log.await_watch_on(self.tree, self.model.directories())
        self.model.caught_up()
        self.check(changes, start, must_name=False)

    def is_stopped(self):
        return all('\nState:\tT' in proc(self.watcher, f'task/{task}/status')
                   for task in os.listdir(f'/proc/{self.watcher}/task'))

    def check(self, changes, start, must_name):
        events = [each for each in self.log.since(start)
                  if each['op'] in KINDS and PROBE not in each['path']]
        missing = [change for change in changes
                   if not any(self.tells_of(event, change, must_name) for event in events)]
        untrue = [event for event in events
                  if not any(self.tells_of(event, change, must_name) for change in changes)]
        # A gap also garbles: half of a rename looks like a creation, and a path can be out of date.
        hidden = [change for change in changes if change.hidden]
        faults = [f'not logged: {change}' for change in missing if not change.hidden]
        faults += [f'never happened: {event}' for event in untrue
                   if not any(self.may_be_garbled(event, change) for change in hidden)]
        if faults:
            raise Failure('\n'.join(faults + ['after:'] + [str(change) for change in changes]))
        if missing or untrue:
            wait_until(lambda: self.log.has_marker(start), f'a loss was marked: {missing or untrue}')
        self.counts.update(changes=len(changes), excused=len(missing))

    def tells_of(self, event, change, must_name):
        paths = event['path'], event.get('to') if event['op'] == 'rename' else None
        if KINDS[event['op']] != change.kind or paths not in change.shown:
            return False
        needed = ('pid', 'comm', 'uid') if must_name else () if self.source == 'inotify' else ('pid',)
        return all(event.get(field) == getattr(change.worker, field)
                   for field in ('pid', 'comm', 'uid') if field in event or field in needed)

    def may_be_garbled(self, event, change):
        if self.source == 'inotify':
            return 'pid' not in event
        return KINDS[event['op']] == change.kind and event.get('pid') == change.worker.pid


def main():
    tree, log, watcher, source, seed, rounds = sys.argv[1:]
    print('seed', seed, file=sys.stderr)
    trial = Trial(tree, log, int(watcher), source, int(seed))
    trial.paced()
    expect(trial.log.has_marker(0), False, 'a loss marker though the watcher kept up')
    for number in range(int(rounds)):
        trial.burst(stopped=number % 2 == 0)
    trial.paced()
    print(json.dumps(trial.counts))


if __name__ == '__main__':
    run(main)
