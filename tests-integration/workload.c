/*
 * The benchmark's workloads, in C so that each operation is exactly the system calls shown.
 *
 *   workload NAME DIR MILLISECONDS MAX_OPERATIONS PROCESSES
 *
 * repeats one operation until either limit is reached, and prints the number of operations, the
 * elapsed nanoseconds and the 99th percentile of one operation's nanoseconds.
 */
#define _GNU_SOURCE
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { LINE = 100, PAGE = 4096, BLOCK = 1 << 20, BLOCKS_IN_FILE = 32 };

static char buffer[BLOCK];
static char path[4096];
static const char *dir;
static int process;
static int kept = -1;

static long must(long result, const char *call) {
  if (result < 0) err(1, "%s %s", call, path);
  return result;
}

static long now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000000000L + time.tv_nsec;
}

/* Always by absolute path: walking it is part of what is measured. */
static const char *name(const char *stem, long number) {
  snprintf(path, sizeof path, "%s/%s%ld", dir, stem, number);
  return path;
}

static void put(int fd, long size) {
  if (must(write(fd, buffer, size), "write") != size) errx(1, "short write to %s", path);
}

static void write_line(const char *file, int flags) {
  int fd = must(open(file, O_WRONLY | flags, 0644), "open");
  put(fd, LINE);
  must(close(fd), "close");
}

static void append(long turn) {
  if (turn == 0) kept = must(open(name("log", process), O_WRONLY | O_APPEND), "open");
  put(kept, LINE);
}

static void reopen(long turn) { write_line(name("log", process), O_APPEND); }

static void stat_deep(long turn) {
  struct stat status;
  must(stat(name("inner/leaf", 0), &status), "stat");
}

static void create(long turn) {
  write_line(name("new", turn), O_CREAT | O_EXCL);
  must(unlink(path), "unlink");
}

static void write_block(long turn) {
  if (turn == 0) kept = must(open(name("big", 0), O_WRONLY), "open");
  if (turn % BLOCKS_IN_FILE == 0) must(lseek(kept, 0, SEEK_SET), "lseek");
  put(kept, BLOCK);
}

/* Opened again for each pass, since a second pass could be served without the filesystem. */
static void read_next(long turn, long size) {
  if (turn % (BLOCKS_IN_FILE * BLOCK / size) == 0) {
    if (turn > 0) must(close(kept), "close");
    kept = must(open(name("big", 0), O_RDONLY), "open");
  }
  if (must(read(kept, buffer, size), "read") != size) errx(1, "short read of %s", path);
}

static void read_block(long turn) { read_next(turn, BLOCK); }

static void read_page(long turn) { read_next(turn, PAGE); }

static void read_whole(long size) {
  int fd = must(open(name("mixed", 0), O_RDONLY), "open");
  while (must(read(fd, buffer, size), "read") > 0) continue;
  must(close(fd), "close");
}

/* One program that reads both ways, which shows a filesystem that goes by the last way it saw. */
static void read_mixed(long turn) {
  read_whole(BLOCK);
  read_whole(PAGE);
}

/* Each write has a file of its own, so the kernel cannot merge their notifications. */
static void burst(long turn) {
  static long first;
  if (turn == 0) first = now();
  write_line(name("burst", first + turn), O_CREAT | O_EXCL);
}

static void await_child(void) {
  int status;
  must(wait(&status), "wait");
  if (status != 0) errx(1, "a child failed");
}

/* Runs this program as "brief-writer", which writes to a file named after its pid and exits. */
static void brief(long turn) {
  if (turn == 0) snprintf(path, sizeof path, "%s/brief-writer", dirname(program_invocation_name));
  if (must(fork(), "fork") == 0) must(execl(path, "brief-writer", dir, NULL), "exec");
  await_child();
}

static const struct {
  const char *name;
  void (*operation)(long turn);
} WORKLOADS[] = {
    {"append", append},        {"reopen", reopen},     {"stat", stat_deep},
    {"create", create},        {"write", write_block}, {"read", read_block},
    {"read-small", read_page}, {"burst", burst},       {"brief", brief},
    {"read-mixed", read_mixed},
};

static void (*operation_named(const char *wanted))(long) {
  for (size_t i = 0; i < sizeof WORKLOADS / sizeof *WORKLOADS; i++) {
    if (strcmp(WORKLOADS[i].name, wanted) == 0) return WORKLOADS[i].operation;
  }
  errx(2, "no workload is named %s", wanted);
}

static int ascending(const void *left, const void *right) {
  long a = *(const long *)left, b = *(const long *)right;
  return (a > b) - (a < b);
}

/* Shared by all processes. */
struct results {
  long count;
  long ended;
  long latencies[];
};

static void repeat(void (*operation)(long), long deadline, long limit, struct results *results) {
  long before = now();
  for (long turn = 0; turn < limit && (turn == 0 || before < deadline); turn++) {
    operation(turn);
    long after = now();
    results->latencies[__atomic_fetch_add(&results->count, 1, __ATOMIC_RELAXED)] = after - before;
    results->ended = before = after;
  }
  if (kept >= 0) must(close(kept), "close");
}

int main(int count, char **arguments) {
  if (count == 2 && strcmp(arguments[0], "brief-writer") == 0) {
    dir = arguments[1];
    write_line(name("brief", getpid()), O_CREAT);
    return 0;
  }
  if (count != 6) errx(2, "usage: workload NAME DIR MILLISECONDS MAX_OPERATIONS PROCESSES");
  void (*operation)(long) = operation_named(arguments[1]);
  dir = arguments[2];
  long nanoseconds = atol(arguments[3]) * 1000000, limit = atol(arguments[4]);
  int processes = atoi(arguments[5]);
  if (processes < 1 || limit < processes) errx(2, "each process needs at least one operation");
  struct results *results = mmap(NULL, sizeof *results + limit * sizeof(long),
                                 PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (results == MAP_FAILED) err(1, "mmap");
  memset(buffer, 'x', sizeof buffer);

  long started = now();
  for (process = processes - 1; process > 0; process--) {
    if (must(fork(), "fork") == 0) {
      repeat(operation, started + nanoseconds, limit / processes, results);
      return 0;
    }
  }
  repeat(operation, started + nanoseconds, limit / processes, results);
  for (int i = 1; i < processes; i++) await_child();

  qsort(results->latencies, results->count, sizeof(long), ascending);
  printf("%ld %ld %ld\n", results->count, results->ended - started,
         results->latencies[results->count * 99 / 100]);
  return 0;
}
