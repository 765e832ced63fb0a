/*
 * Adds calls up by process, file and kind. Only the first call of a sum sends a record, with the
 * path and the process. Java swaps the map for an empty one before it reads the sums (KernelSums).
 */
#pragma once

#include "programs.h"

#define MAX_SUMS 16384
/* The rest is kept for sums without a file, so that a process's total stays whole. */
#define MAX_FILE_SUMS 12288
#define SUM_FAILED 256

struct sum_key {
  /* The inode's address, and its number and generation, since an address can be used again. */
  __u64 address, identity;
  __u32 pid, program, uid, kind;
};

struct sum {
  __u64 calls, bytes, slowest;
  char comm[16];
};

struct sums {
  __uint(type, BPF_MAP_TYPE_HASH);
  __uint(map_flags, BPF_F_NO_PREALLOC);
  __uint(max_entries, MAX_SUMS);
  __uint(key_size, sizeof(struct sum_key));
  __uint(value_size, sizeof(struct sum));
} sums0 SEC(".maps"), sums1 SEC(".maps");

/* An update of this map returns only when no program still uses the earlier one. */
struct {
  __uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
  __uint(max_entries, 1);
  __type(key, __u32);
  __array(values, struct sums);
} present_sums SEC(".maps") = {.values = {&sums0}};

static __always_inline void tell_sum(struct sum_key *key, struct place *place, struct inode *inode,
                                     long result) {
  struct draft *draft = begin(key->kind & ~SUM_FAILED, place);
  if (!draft)
    return;
  draft->record.marks |= MARK_SUMMED | marks_of(inode) | (inode->i_nlink ? 0 : MARK_DELETED);
  draft->record.offset = key->address;
  draft->record.size = key->identity;
  draft->record.flags = key->kind;
  draft->record.result = result;
  stamp(&draft->record);
  /* If the ring is full, the sum only lacks its path. */
  submit(&draft->record, draft->length);
}

static __always_inline struct sum *new_sum(void *sums, struct sum_key *key, struct place *place,
                                           struct inode *inode, long result) {
  struct task_struct *task = bpf_get_current_task_btf();
  struct sum empty = {};
  if (state.sum_count >= MAX_FILE_SUMS)
    key->address = key->identity = 0;
  bpf_core_read(empty.comm, sizeof(empty.comm), &task->group_leader->comm);
  if (!bpf_map_update_elem(sums, key, &empty, BPF_NOEXIST)) {
    __sync_fetch_and_add(&state.sum_count, 1);
    tell_sum(key, place, inode, result);
  }
  return bpf_map_lookup_elem(sums, key);
}

/* Without a place, it adds only to a sum that exists. Returns whether the call needs no more. */
static __always_inline int add_up(enum kind kind, struct place *place, struct inode *inode,
                                  long result) {
  struct task_struct *task = bpf_get_current_task_btf();
  struct timers *own = timers_if_any(task);
  if (own && own->is_in_summed_overlay) {
    if (is_inner(task))
      return 1;
    own->is_in_summed_overlay = 0;
  }
  __u32 first = 0;
  void *sums = bpf_map_lookup_elem(&present_sums, &first);
  if (!sums || task->tgid == state.own_pid)
    return 1;
  struct sum_key key = {(__u64)inode,
                        inode->i_ino ^ (__u64)inode->i_generation << 32,
                        task->tgid,
                        task->self_exec_id,
                        cred_of(task)->fsuid.val,
                        result < 0 ? kind | SUM_FAILED : kind};
  struct sum *sum = bpf_map_lookup_elem(sums, &key);
  if (!sum && !place)
    return 0;
  if (!sum)
    sum = new_sum(sums, &key, place, inode, result);
  if (!sum) {
    count_lost();
    return 1;
  }
  __u64 took = stop_timer(own, task, kind);
  __sync_fetch_and_add(&sum->calls, 1);
  if (result > 0)
    __sync_fetch_and_add(&sum->bytes, result);
  if (took > sum->slowest)
    sum->slowest = took;
  return 1;
}

/* Reports a call that moves no bytes, by a record or in a sum. */
static __always_inline int report(enum kind kind, struct place *place, struct inode *inode,
                                  long error) {
  struct draft *draft = state.is_summing ? 0 : begin(kind, place);
  if (state.is_summing) {
    add_up(kind, place, inode, error);
  } else if (draft) {
    draft->record.marks |= marks_of(inode);
    send(draft, error);
  }
  return 0;
}

/* The entry of a call on an open file. */
static __always_inline int start_on(enum kind kind, struct file *file) {
  struct timers *own = is_outsider(file) ? 0 : start_timer(kind);
  struct place place;
  if (own && state.is_summing && !is_inner(bpf_get_current_task_btf()))
    own->is_in_summed_overlay =
        file->f_inode->i_sb->s_magic == OVERLAYFS_SUPER_MAGIC && locate_file(&place, file);
  return 0;
}

/* sync(2) and syncfs(2) come here for each filesystem, but have nothing to do on a tmpfs. */
TIMER(sync_all, KIND_SYNC)
ON_EXIT(sync_all) {
  struct super_block *filesystem = (struct super_block *)arg[0];
  struct place place;
  if (filesystem->s_magic == TMPFS_MAGIC || !locate(&place, filesystem->s_root))
    return 0;
  return report(KIND_SYNC, &place, filesystem->s_root->d_inode, 0);
}

/* df and monitoring agents come here. */
ON_EXIT(statfs) {
  struct dentry *dentry = (struct dentry *)arg[0];
  struct place place;
  return locate(&place, dentry) ? report(KIND_STATFS, &place, dentry->d_inode, 0) : 0;
}

/* smartctl and hdparm reach a disk in this way. */
TIMER(device_control, KIND_DEVICE_CONTROL)
ON_EXIT(device_control) {
  struct file *file = (struct file *)arg[0];
  struct place place;
  return locate_busy_file(&place, file) ? report(KIND_DEVICE_CONTROL, &place, file->f_inode, 0) : 0;
}
