"""differential.py PLAIN OTHER SEED CALLS: the same random calls must give the same in two directories.

The calls come in episodes, each with a seed and a new pair of subdirectories, so that one
difference does not hide the next. It needs root.
"""
import ast
import itertools
import os
import random
import re
import shutil
import subprocess
import sys

import differential_actor
from actors import Actor, Failure, is_before_linux, run
from differential_calls import GROUP, SUPPLEMENTARY_GROUP, USER, Calls

DIRECTORIES, SEED, CALLS = sys.argv[1:3], int(sys.argv[3]), int(sys.argv[4])
FILESYSTEM = subprocess.check_output(['stat', '-f', '-c', '%T', DIRECTORIES[0]], text=True).strip()
ON_NFS = FILESYSTEM == 'nfs'
ON_OLD_OVERLAY = FILESYSTEM == 'overlayfs' and is_before_linux(6, 7)
FILE_LINKS = re.compile(r"('-\S{9} \S+) links=\d+")
EPISODE = 250
MOST_REPORTS = 10
MOST_REPLAYS = 100

# The modules are loaded here once, which spares every new actor the time.
PRELUDE = f'''
from {differential_actor.__name__} import *
from {shutil.__name__} import rmtree
from actors import become
from fcntl import F_SETFL, fcntl
from os import *
umask(0)
'''
TREE = 'root', 'tree()'
numbers = itertools.count()


class Side:
    """A new subdirectory, and a process of each user in it."""

    def __init__(self, directory):
        self.name = f'episode{next(numbers)}'
        self.path = f'{directory}/{self.name}'
        root = Actor(directory, PRELUDE)
        root.do(f'mkdir({self.name!r}), chdir({self.name!r})')
        self.actors = {'root': root, 'user': Actor(self.path, PRELUDE)}
        self.actors['user'].do(f'become({USER}, {GROUP}, [{SUPPLEMENTARY_GROUP}])')

    def remove(self):
        self.actors['user'].kill()
        # On NFS an open file keeps a name.
        self.actors['root'].do('[attempt(drop, slot) for slot in range(len(fd))]')
        self.actors['root'].do(f"chdir('..'), rmtree({self.name!r})")
        self.actors['root'].kill()


def first_difference(make_calls):
    """Returns the calls up to the first one whose results differ, and those results, or None."""
    sides = [Side(directory) for directory in DIRECTORIES]
    made, difference = [], None
    for who, call in itertools.chain(make_calls(sides[0].path), [TREE]):
        # On NFS whofs can reach the file of an O_PATH descriptor by its path alone.
        call = call.replace(' | O_PATH', '') if ON_NFS else call
        # Such an overlay itself ignores the flag (ovl_iocb_to_rwf), while a mount over it appends.
        call = call.replace('RWF_APPEND', '0') if ON_OLD_OVERLAY else call
        made.append((who, call))
        try:
            results = [actor.answer() for actor in [side.actors[who].start(call) for side in sides]]
        except Failure:
            show(made)
            raise
        if not agree(call, results):
            difference = made, differing_files(results) if (who, call) == TREE else results
            break
    for side in sides:
        side.remove()
    return difference


def agree(call, results):
    return results[0] == results[1] or (ON_NFS and agree_on_nfs(call, *results))


def agree_on_nfs(call, plain, other):
    """Allows for the limits that docs/rare-limits.md gives for NFS."""
    return (FILE_LINKS.sub(r'\1', plain) == FILE_LINKS.sub(r'\1', other)
            or {plain, other} <= {'EPERM', 'EACCES', 'ENOTSUP', 'EINVAL'}
            or (other == 'EACCES' and plain in ('ENOTDIR', 'EISDIR'))
            or ('posix_acl' in call and plain == 'ENOTSUP'))


def differing_files(results):
    if not all(result.startswith('{') for result in results):
        return results
    one, other = map(ast.literal_eval, results)
    paths = sorted(path for path in one.keys() | other.keys() if one.get(path) != other.get(path))
    return [str({path: tree.get(path) for path in paths}) for tree in (one, other)]


def shorten(calls, results):
    """Leaves out ever smaller runs of calls, for as long as the last call still differs."""
    length, replays = len(calls) // 2, 0
    while length:
        end = len(calls) - 1
        while end > 0 and replays < MOST_REPLAYS:
            start = max(0, end - length)
            fewer = calls[:start] + calls[end:]
            found = first_difference(lambda _: fewer)
            if found and found[0] == fewer:
                calls, results = found
            end, replays = start, replays + 1
        length //= 2
    return calls, results


def show(calls, results=()):
    for who, call in calls:
        print(f'  {who}: {call}')
    for directory, result in zip(('plain', 'other'), results):
        print(f'    {directory}: {result}')


def episode(seed):
    def make_calls(plain):
        calls = Calls(random.Random(seed), plain)
        return (calls.next() for _ in range(EPISODE))
    try:
        return first_difference(make_calls)
    except Failure as failure:
        raise Failure(f'seed {seed}: {failure}') from None


def main():
    kinds = set()
    seeds = range(SEED, SEED + -(-CALLS // EPISODE))
    for seed in seeds:
        if not (found := episode(seed)):
            continue
        calls, results = found
        print(f'seed {seed}: call {len(calls)} differs')
        kind = calls[-1][1].split('(')[0], *(re.sub(r'[^A-Z]', '', result) for result in results)
        show(calls[-1:], results)
        # Only the first of a kind is shortened, since that takes many runs.
        if kind in kinds:
            continue
        kinds.add(kind)
        print(f'seed {seed}, in short:')
        show(*shorten(calls, results))
        if len(kinds) == MOST_REPORTS:
            break
    if kinds:
        raise Failure('the directories differ')
    print(f'{len(seeds) * EPISODE} calls from seed {SEED} agree')


run(main)
