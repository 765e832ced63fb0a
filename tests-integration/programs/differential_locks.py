"""differential_locks.py PLAIN OTHER SEED CALLS: the same random locks must give the same in two directories.

Two processes open, duplicate, inherit, map, read and close two files, and lock them in all three families. After
each call a third process reports which locks stand in its way.
"""
import itertools
import os
import random
import sys

import differential_locks_actor
from actors import Actor, Failure, run

DIRECTORIES, SEED, CALLS = sys.argv[1:3], int(sys.argv[3]), int(sys.argv[4])
EPISODE = 50
PROCESSES, SLOTS = 2, 3
PRELUDE = f'from os import chdir; from {differential_locks_actor.__name__} import *'


def random_open(chance, slot):
    return f'reopen({slot}, {chance.choice("aab")!r}, {chance.choice(("O_RDONLY", "O_WRONLY", "O_RDWR"))!r})'


def random_calls(chance):
    """Yields who makes each call, and the call. Every slot is opened before anything is locked."""
    for who, slot in itertools.product(range(PROCESSES), range(SLOTS)):
        yield who, random_open(chance, slot)
    while True:
        yield chance.randrange(PROCESSES), random_call(chance)


def random_call(chance):
    def pick(*choices):
        return chance.choice(choices)

    slot, other = chance.randrange(SLOTS), chance.randrange(SLOTS)
    family, kind = pick('posix', 'posix', 'ofd', 'flock'), pick('read', 'write', 'write', 'none')
    start, length = pick((0, 0), (0, 1), (1, 1), (0, 2), (1, 0))
    weighted = (
        (4, random_open(chance, slot)),
        (9, f'take({slot}, {family!r}, {kind!r}, {start}, {length})'),
        (2, f'shut({slot})'),
        (2, f'duplicate({slot}, {other})'),
        (2, f'close_a_copy({slot})'),
        (2, f'read_ahead({slot})'),
        (1, f'read_ahead({slot}), shut({slot})'),
        (2, f'map_file({slot})'),
        (1, 'unmap()'),
        (1, 'start_child()'),
        (1, 'end_child()'),
        (1, f'take_in_child({slot}, {family!r}, {kind!r})'))
    return chance.choices([call for _, call in weighted], [weight for weight, _ in weighted])[0]


def prepare(directory, seed):
    """Returns the processes of one side, the last of which only observes."""
    path = f'{directory}/locks{seed}'
    os.mkdir(path)
    for name in 'ab':
        with open(f'{path}/{name}', 'wb') as file:
            file.write(bytes(1 << 20))
    return [Actor(path, PRELUDE) for _ in range(PROCESSES + 1)]


def episode(seed):
    """Returns how many calls found a lock in the observer's way."""
    chance = random.Random(seed)
    sides = [prepare(directory, seed) for directory in DIRECTORIES]
    made, locked = [], 0
    for who, call in itertools.islice(random_calls(chance), EPISODE):
        made.append(f'  process {who}: {call}')
        # Without the observer's own opens in between, a reader is more often alone, and so cached.
        observes = chance.random() < 0.7
        plain, other = [(side[who].start(call).answer(), observes and side[-1].do('observe()')) for side in sides]
        if plain != other:
            print('\n'.join(made), f'    plain: {plain}', f'    other: {other}', sep='\n')
            raise Failure(f'seed {seed}: call {len(made)} differs')
        locked += 'EAGAIN' in str(plain[1])
    for actor in itertools.chain(*sides):
        actor.do('finish()')
        actor.kill()
    return locked


def main():
    seeds = range(SEED, SEED + -(-CALLS // EPISODE))
    locked = sum(map(episode, seeds))
    if not locked:
        raise Failure('no call met a lock')
    print(f'{len(seeds) * EPISODE} calls from seed {SEED} agree, {locked} of them beside a lock')


run(main)
