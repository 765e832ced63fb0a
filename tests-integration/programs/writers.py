"""Several processes append numbered lines to one file. Each line is 'PID NUMBER TIME', with the time in seconds.

Arguments: the file, the number of writers, the lines of each, and the lines per second of each.
"""
import os
import sys
import time

BATCH = 20


def write_lines(path, count, rate):
    log = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    start = time.monotonic()
    for number in range(count):
        if number % BATCH == 0 or rate < 1000:
            time.sleep(max(0, start + number / rate - time.monotonic()))
        os.write(log, f'{os.getpid()} {number} {time.time():.6f} GET /cart 200 1532 "Mozilla/5.0"\n'.encode())


def main(path, writers, count, rate):
    for _ in range(int(writers)):
        if os.fork() == 0:
            write_lines(path, int(count), float(rate))
            os._exit(0)
    sys.exit(any([os.wait()[1] for _ in range(int(writers))]))


if __name__ == '__main__':
    main(*sys.argv[1:])
