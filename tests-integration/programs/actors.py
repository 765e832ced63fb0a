"""Processes that make calls on demand, so that the program that directs them can never hang."""
import contextlib
import errno
import fcntl
import os
import re
import select
import signal
import sys
import time
import traceback

# Only a failing check waits this long. It must stay below the 45 s after which a lease lapses.
PATIENCE = float(os.environ.get('PATIENCE', 10))
FIFREEZE, FITHAW = 0xC0045877, 0xC0045878
PRELUDE = '''
import ctypes, fcntl, signal
from os import *
libc = ctypes.CDLL(None, use_errno=True)
def checked(result):
    """A call through ctypes shows EINTR, which Python's own calls hide by trying again."""
    if result < 0:
        raise OSError(ctypes.get_errno(), 'failed')
    return result
'''
unreaped = set()


class Failure(Exception):
    """The directory did not behave as it must."""


def expect(actual, expected, what):
    if actual != expected:
        raise Failure(f'{what}: expected {expected!r}, but got {actual!r}')


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise Failure(f'waited {PATIENCE:g} s in vain until {what}')
        time.sleep(0.002)


def is_before_linux(major, minor):
    return [int(number) for number in re.findall(r'\d+', os.uname().release)[:2]] < [major, minor]


def proc(pid, name):
    try:
        with open(f'/proc/{pid}/{name}') as file:
            return file.read()
    except (FileNotFoundError, ProcessLookupError):
        return ''


def become(uid, gid, groups=()):
    os.setgroups(groups)
    os.setresgid(gid, gid, gid)
    os.setresuid(uid, uid, uid)


def spawn(work):
    pid = os.fork()
    if pid == 0:
        try:
            work()
            os._exit(0)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
    unreaped.add(pid)
    return pid


def reap(pid, what):
    """Returns the exit status, or minus the signal that ended the process."""
    wait_until(lambda: os.waitid(os.P_PID, pid, os.WEXITED | os.WNOHANG | os.WNOWAIT), what)
    unreaped.remove(pid)
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


@contextlib.contextmanager
def frozen(directory):
    """Refuses all but a loop device, so that a wrong path cannot freeze the machine's own disk."""
    fd = os.open(directory, os.O_RDONLY)
    expect(os.major(os.fstat(fd).st_dev), 7, f'the major device number of {directory}')
    fcntl.ioctl(fd, FIFREEZE, 0)
    try:
        yield
    finally:
        fcntl.ioctl(fd, FITHAW, 0)
        os.close(fd)


class Actor:
    """A process that evaluates one expression at a time, and answers with its value or errno."""

    def __init__(self, directory, prelude=PRELUDE):
        commands, self.commands = os.pipe()
        self.answers, answers = os.pipe()
        self.pid = spawn(lambda: self._serve(prelude, commands, answers))
        os.close(commands)
        os.close(answers)
        self.do(f'chdir({directory!r})')

    @staticmethod
    def _serve(prelude, commands, answers):
        names = {}
        exec(prelude, names)
        for line in open(commands):
            os.write(answers, b'>')
            try:
                answer = repr(eval(line, names))
            except OSError as e:
                answer = errno.errorcode[e.errno]
            os.write(answers, answer.encode() + b'\n')

    def start(self, call):
        """Returns once the actor has taken the call, so that it can sleep in nothing else."""
        self.call = call
        os.write(self.commands, call.encode() + b'\n')
        self._read(1)
        return self

    def has_answered(self, patience=0):
        poll = select.poll()
        poll.register(self.answers, select.POLLIN)
        return bool(poll.poll(patience * 1000))

    def answer(self):
        answer = b''
        while not answer.endswith(b'\n'):
            answer += self._read(65536)
        return answer.decode().strip()

    def succeed(self):
        answer = self.answer()
        if answer in errno.errorcode.values():
            raise Failure(f'{self.call} failed with {answer}')
        return answer

    def do(self, call):
        return self.start(call).succeed()

    def nap(self):
        """A number that stays the same for as long as one sleep lasts, or None while it runs."""
        status = dict(line.split(':', 1) for line in proc(self.pid, 'status').splitlines())
        asleep = status['State'].split()[0] in 'SD'
        return int(status['voluntary_ctxt_switches']) if asleep else None

    def kill(self, number=signal.SIGKILL):
        os.kill(self.pid, number)
        status = reap(self.pid, f'{signal.Signals(number).name} ended the caller of {self.call}')
        expect(status, -number, 'the status of the killed caller')
        os.close(self.commands)
        os.close(self.answers)

    def _read(self, size):
        if not self.has_answered(PATIENCE):
            raise Failure(f'{self.call} hangs in {proc(self.pid, "wchan")}')
        data = os.read(self.answers, size)
        if not data:
            raise Failure(f'the caller of {self.call} died')
        return data


def run(main):
    """Does not wait for the processes that it kills, since a stuck mount may still hold them."""
    try:
        main()
    except Failure as failure:
        sys.exit(f'FAILED: {failure}')
    finally:
        for pid in unreaped:
            os.kill(pid, signal.SIGKILL)
