/* Decides whether a file is in the watch, and spells its path. */
#pragma once

#include "kernel.h"
#include "record.h"

#define MAX_DEPTH 2048
#define MIXER 0x9E3779B97F4A7C15

struct watched {
  /* An address can be used again, so these say which inode was meant. */
  __u64 number;
  __u32 generation;
  __u32 id, roles;
};

struct {
  __uint(type, BPF_MAP_TYPE_HASH);
  __uint(map_flags, BPF_F_NO_PREALLOC);
  __uint(max_entries, 131072);
  __type(key, __u64);
  __type(value, struct watched);
} inodes SEC(".maps");

struct {
  __uint(type, BPF_MAP_TYPE_HASH);
  __uint(map_flags, BPF_F_NO_PREALLOC);
  __uint(max_entries, 16384);
  __type(key, struct watched_name);
  __type(value, __u32);
} names SEC(".maps");

/* The superblocks that hold a watched tree. */
struct {
  __uint(type, BPF_MAP_TYPE_HASH);
  __uint(map_flags, BPF_F_NO_PREALLOC);
  __uint(max_entries, 16384);
  __type(key, __u64);
  __type(value, __u8);
} filesystems SEC(".maps");

struct state state;

static __always_inline int is_own(void) {
  return bpf_get_current_pid_tgid() >> 32 == state.own_pid;
}

/* The pids of a tree of processes. processes.h keeps it up to date. */
struct {
  __uint(type, BPF_MAP_TYPE_HASH);
  __uint(map_flags, BPF_F_NO_PREALLOC);
  __uint(max_entries, 65536);
  __type(key, __u32);
  __type(value, __u8);
} members SEC(".maps");

/* Whether a tree of processes is followed, and the caller is neither in it nor whofs. */
static __always_inline int is_foreign(void) {
  if (!state.follows_tree)
    return 0;
  __u32 pid = bpf_get_current_pid_tgid() >> 32;
  return pid != state.own_pid && !bpf_map_lookup_elem(&members, &pid);
}

/* Where a dentry lies: so many names below a watched inode. */
struct place {
  struct dentry *dentry;
  __u32 start, role, depth;
  /* It may lie in the watch, but the kernel does not know its directory. */
  int is_unplaced;
};

static __always_inline struct watched *entry_of(struct inode *inode) {
  __u64 key = (__u64)inode;
  struct watched *entry = bpf_map_lookup_elem(&inodes, &key);
  if (entry && entry->number == BPF_CORE_READ(inode, i_ino) &&
      entry->generation == BPF_CORE_READ(inode, i_generation))
    return entry;
  return 0;
}

/*
 * A disk can have many nodes, such as one in each container's /dev. So a watched node is also
 * entered under its device number, which no address equals. Returns that key; 0 for other inodes.
 */
static __always_inline __u64 disk_key_of(struct inode *inode) {
  return (BPF_CORE_READ(inode, i_mode) & S_IFMT) == S_IFBLK ? BPF_CORE_READ(inode, i_rdev) : 0;
}

/* Returns the inode's id, which is the given one unless it has one already; or 0. */
static __always_inline __u32 watch_inode(struct inode *inode, __u32 id, __u32 roles) {
  struct watched *known = entry_of(inode);
  struct watched entry = {};
  __u64 key = (__u64)inode;
  entry.number = BPF_CORE_READ(inode, i_ino);
  entry.generation = BPF_CORE_READ(inode, i_generation);
  entry.id = known ? known->id : id;
  entry.roles = known ? known->roles | roles : roles;
  long error = bpf_map_update_elem(&inodes, &key, &entry, BPF_ANY);
  key = state.is_summing ? disk_key_of(inode) : 0;
  if (key)
    bpf_map_update_elem(&inodes, &key, &entry, BPF_ANY);
  __sync_fetch_and_add(&state.generation, 1);
  return error ? 0 : entry.id;
}

struct climb {
  struct dentry *at, *below;
  __u32 start, role, depth;
};

/*
 * Linux 6.1 checks a loop's body once, and deletes the branches that its first turn cannot take. So
 * only the depth, which it takes for unknown, may tell the turns apart.
 */
static long climb_one(__u32 depth, struct climb *climb) {
  struct dentry *at = climb->at, *below = climb->below;
  struct watched *entry = entry_of(BPF_CORE_READ(at, d_inode));
  if (entry) {
    __u32 role = entry->roles & ROLE_TREE;
    if (!role && depth && entry->roles & ROLE_NAMES) {
      struct watched_name name = {.directory = entry->id};
      bpf_probe_read_kernel_str(name.start, sizeof(name.start), BPF_CORE_READ(below, d_name.name));
      role = bpf_map_lookup_elem(&names, &name) ? ROLE_NAMES : 0;
    }
    /* A watched name says more than the inode does, so the climb goes on after the latter. */
    if (role || (!depth && entry->roles & ROLE_FILE)) {
      climb->start = entry->id;
      climb->role = role ? role : ROLE_FILE;
      climb->depth = depth;
    }
    if (role)
      return 1;
  }
  climb->below = at;
  climb->at = BPF_CORE_READ(at, d_parent);
  return climb->at == at;
}

/* A file that was opened by handle, as by an NFS server, can have a dentry without a parent. */
static __always_inline int is_unplaced(struct dentry *top) {
  if (!(BPF_CORE_READ(top, d_flags) & DCACHE_DISCONNECTED))
    return 0;
  __u64 filesystem = (__u64)BPF_CORE_READ(top, d_sb);
  return bpf_map_lookup_elem(&filesystems, &filesystem) && !is_own();
}

static __always_inline int locate(struct place *place, struct dentry *dentry) {
  struct climb climb = {.at = dentry, .below = dentry};
  bpf_loop(MAX_DEPTH, climb_one, &climb, 0);
  place->dentry = dentry;
  place->start = climb.start;
  place->role = climb.role;
  place->depth = climb.start ? climb.depth : MAX_DEPTH;
  place->is_unplaced = !climb.start && is_unplaced(climb.at);
  if (place->is_unplaced)
    __sync_fetch_and_add(&state.unplaced, 1);
  return climb.start != 0;
}

/* Any dentry of an inode. */
static __always_inline struct dentry *alias_of(struct inode *inode) {
  char *node = (char *)BPF_CORE_READ(inode, i_dentry.first);
  struct dentry *with_union = 0;
  struct dentry___without_union *without_union = 0;
  if (!node)
    return 0;
  if (bpf_core_field_exists(with_union->d_u))
    return (struct dentry *)(node - bpf_core_field_offset(with_union->d_u));
  return (struct dentry *)(node - bpf_core_field_offset(without_union->d_alias));
}

/* Before Linux 6.7, the real file beneath an overlay has the overlay's path. */
static __always_inline int locate_file(struct place *place, struct file *file) {
  struct dentry *dentry = BPF_CORE_READ(file, f_path.dentry);
  struct inode *inode = BPF_CORE_READ(file, f_inode);
  __u64 key = disk_key_of(inode);
  struct watched *disk = key ? bpf_map_lookup_elem(&inodes, &key) : 0;
  if (disk) {
    *place = (struct place){dentry, disk->id, ROLE_FILE, 0};
    return 1;
  }
  if (BPF_CORE_READ(dentry, d_inode) != inode)
    dentry = alias_of(inode);
  return dentry && locate(place, dentry);
}

static __always_inline __u64 fingerprint_of(struct file *file) {
  struct dentry *dentry = file->f_path.dentry;
  struct inode *inode = file->f_inode;
  /* The hash of a name is salted with its directory. */
  __u64 print = ((__u64)dentry->d_name.hash << 32 | inode->i_generation) * MIXER;
  return (print ^ inode->i_ino ^ (__u64)state.generation << 32) * MIXER;
}

static __always_inline __u64 *outsider_slot(__u64 print) {
  return &state.outsiders[(print >> 40) & (OUTSIDERS - 1)];
}

/* Whether a file is known to lie outside the watch. That takes no helper call. */
static __always_inline int is_outsider(struct file *file) {
  __u64 print = fingerprint_of(file);
  return *outsider_slot(print) == print;
}

/* As locate_file, but it remembers the outsiders. */
static __always_inline int locate_busy_file(struct place *place, struct file *file) {
  __u64 print = fingerprint_of(file);
  if (*outsider_slot(print) == print)
    return 0;
  place->is_unplaced = 0;
  if (locate_file(place, file))
    return 1;
  if (!place->is_unplaced)
    *outsider_slot(print) = print;
  return 0;
}
