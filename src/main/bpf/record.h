/* What the kernel's side and Java's side share. TraceRecord and Probes have the same layouts. */
#pragma once

#include <linux/types.h>

enum kind {
  KIND_READ,
  KIND_WRITE,
  KIND_STORE,
  KIND_OPEN,
  KIND_CREATE,
  KIND_REFUSED_OPEN,
  KIND_FAILED_OPEN,
  KIND_MISSING_NAME,
  KIND_SYNC,
  KIND_RELEASE,
  KIND_READDIR,
  KIND_DEVICE_CONTROL,
  KIND_STATFS,
  KIND_FALLOCATE,
  KIND_SETATTR,
  KIND_FILE_FLAGS,
  KIND_SETXATTR,
  KIND_REMOVEXATTR,
  KIND_MKDIR,
  KIND_MKNOD,
  KIND_SYMLINK,
  KIND_LINK,
  KIND_UNLINK,
  KIND_RMDIR,
  KIND_RENAME,
  KIND_CGROUP,
  KIND_FORK,
  KIND_EXEC,
  KIND_EXIT,
  KIND_PIPE_READER,
  KIND_PIPE_WRITER,
  KIND_TEXT,
  KIND_DATAGRAM,
  KIND_SENT,
};

enum mark {
  MARK_DIRECTORY = 1,
  MARK_DELETED = 2,
  MARK_REPLACED = 4,
  MARK_APPENDED = 8,
  MARK_WRITABLE = 16,
  MARK_CUT_SHORT = 32,
  /* The call was made for the caller, as an overlay makes those on its layers. */
  MARK_INNER = 64,
  /* The path is that of a directory, and the text starts with a name that is not in it. */
  MARK_ABSENT = 128,
  /* The next record of this thread has more of the same message. */
  MARK_CONTINUED = 256,
  /* The record names a new sum. Its offset, size and flags hold the rest of the key. */
  MARK_SUMMED = 512,
};

/* Why an inode is watched. */
enum role {
  ROLE_TREE = 1,
  ROLE_FILE = 2,
  ROLE_NAMES = 4,
};

struct ownership {
  __u32 mode, owner, group;
};

/* A path: the watched inode that it starts from, or 0 for the top of its filesystem. */
struct way {
  __u32 start;
  __u32 role;
  /* The bytes of its names in the text. They come last name first, each ended by a NUL. */
  __u32 length;
};

#define NAME_SIZE 256
#define TEXT_SIZE 7424

struct record {
  __u64 time, cgroup;
  __s64 result, size, offset;
  __u32 kind, marks, flags, device;
  __u32 pid, tid, parent, uid, gid, login, program;
  /* The id that the kernel gave a file which may have got a name outside the watch. */
  __u32 followed;
  union {
    struct {
      struct ownership before, after;
    };
    /* The bytes by which a fallocate changed the file's storage. */
    __s64 allocated;
    /* The pipe or socket of a message. */
    __u64 channel;
  };
  /* How many nanoseconds the call took; 0 if that is not known. */
  __u64 took;
  struct way ways[2];
  char comm[16];
  /* The names of both ways, then one string that depends on the kind. */
  char text[TEXT_SIZE + NAME_SIZE];
};

struct watched_name {
  __u32 directory;
  char start[28];
};

#define OUTSIDERS 4096

struct state {
  __u64 lost;
  __u32 own_pid;
  /* It changes whenever a file may have come into the watch. */
  __u32 generation;
  /* Java sets these two and asks for an inotify watch; the id that holds comes back in the first.
   */
  __u32 new_id, new_roles;
  /* The calls on files whose place is not known, and the lost records of processes and messages. */
  __u64 unplaced, lost_asides;
  /* Whether transfers and syncs are added up, and how many sums the present map has. */
  __u32 is_summing, sum_count;
  /* Whether only the processes in the map of members count, and whether repeated writes do not. */
  __u32 follows_tree, skips_repeats;
  /* Fingerprints of open files that lie outside the watch. */
  __u64 outsiders[OUTSIDERS];
};
