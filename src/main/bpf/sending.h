/* Builds a record and hands it to Java. */
#pragma once

#include "timers.h"
#include "watched.h"

#define MAX_CGROUP_DEPTH 32

struct {
  __uint(type, BPF_MAP_TYPE_RINGBUF);
} records SEC(".maps");

/* What is left of a message in the caller's memory: a part of one buffer, and the next buffers. */
struct message {
  __u64 at, in_buffer, left;
  const struct iovec *next;
};

/* It is the thread's, since a program can be preempted and a call has a start and an end. */
struct draft {
  /* The argument of the call whose start has filled the record. */
  __u64 call;
  /* The last check of permissions that failed in the watch. */
  __u64 denied;
  __s32 denial, mask;
  /* The last direct transfer in the watch, as it was before it began. */
  __u64 direct;
  __s64 direct_offset, direct_size;
  /* The inode of the last write in the watch, and its size after that write. */
  __u64 written;
  __s64 written_size;
  /* A fingerprint of the file of the last record, if that was a successful write. */
  __u64 just_written;
  /* The blocks of the file, before a fallocate. */
  __u64 blocks;
  struct message message;
  /* Java waits for the result of the call that sends it. */
  __u32 owes_result;
  __u32 length;
  struct record record;
};

/* An overlay makes calls on its layers within the caller's call, so those have a draft of their
 * own. */
struct {
  __uint(type, BPF_MAP_TYPE_TASK_STORAGE);
  __uint(map_flags, BPF_F_NO_PREALLOC);
  __type(key, int);
  __type(value, struct draft);
} drafts SEC(".maps"), inner_drafts SEC(".maps");

struct {
  __uint(type, BPF_MAP_TYPE_LRU_HASH);
  __uint(max_entries, 4096);
  __type(key, __u64);
  __type(value, __u8);
} told_cgroups SEC(".maps");

static __always_inline void count_lost(void) { __sync_fetch_and_add(&state.lost, 1); }

static __always_inline struct draft *find_draft(__u64 flags) {
  struct task_struct *task = bpf_get_current_task_btf();
  if (is_inner(task))
    return bpf_task_storage_get(&inner_drafts, task, 0, flags);
  return bpf_task_storage_get(&drafts, task, 0, flags);
}

static __always_inline struct draft *draft_if_any(void) { return find_draft(0); }

static __always_inline struct draft *own_draft(void) {
  return find_draft(BPF_LOCAL_STORAGE_GET_F_CREATE);
}

static __always_inline void clear(struct draft *draft, enum kind kind) {
  __builtin_memset(&draft->record, 0, __builtin_offsetof(struct record, text));
  draft->record.kind = kind;
  draft->length = 0;
  draft->call = 0;
  draft->just_written = 0;
}

/* Returns false if there is no room. */
static __always_inline int add_name(struct draft *draft, const void *name) {
  __u32 at = draft->length;
  if (at > TEXT_SIZE) {
    draft->record.marks |= MARK_CUT_SHORT;
    return 0;
  }
  long size = bpf_probe_read_kernel_str(&draft->record.text[at], NAME_SIZE, name);
  draft->length = at + (size > 0 ? size : 0);
  return 1;
}

/* The last string of a record, which can be as long as a path. */
static __always_inline void add_text(struct draft *draft, const void *text) {
  __u32 at = draft->length;
  long size = -1;
  if (at <= TEXT_SIZE - 4096)
    size = bpf_probe_read_kernel_str(&draft->record.text[at], 4096, text);
  if (size < 0)
    draft->record.marks |= MARK_CUT_SHORT;
  else
    draft->length = at + size;
}

/* Whether more than this part of the ring is in use. Java sets its size. */
static __always_inline int is_fuller_than(int nth) {
  return bpf_ringbuf_query(&records, BPF_RB_AVAIL_DATA) >
         bpf_ringbuf_query(&records, BPF_RB_RING_SIZE) / nth;
}

static __always_inline int submit(struct record *record, __u64 size) {
  if (size > sizeof(record->text) || record->marks & MARK_CUT_SHORT)
    return 0;
  /* Java looks by itself many times a second. Waking it for each record would slow the caller. */
  int is_filling = is_fuller_than(16);
  return !bpf_ringbuf_output(&records, record, __builtin_offsetof(struct record, text) + size,
                             is_filling ? 0 : BPF_RB_NO_WAKEUP);
}

/* For a record that is about no file. These leave half of the ring to the others. */
static __always_inline void submit_aside(struct record *record, __u64 size) {
  if (is_fuller_than(2) || !submit(record, size))
    __sync_fetch_and_add(&state.lost_asides, 1);
}

struct spelling {
  struct draft *draft;
  void *at;
};

static long spell_cgroup(__u32 depth, struct spelling *spelling) {
  struct cgroup *cgroup = spelling->at;
  struct cgroup_subsys_state *parent = BPF_CORE_READ(cgroup, self.parent);
  if (!parent || !add_name(spelling->draft, BPF_CORE_READ(cgroup, kn, name)))
    return 1;
  spelling->at = BPF_CORE_READ(parent, cgroup);
  return 0;
}

/* A brief service's group is gone before Java could look it up, so its path is sent once. */
static __always_inline void tell_cgroup(struct draft *draft, __u64 id) {
  struct task_struct *task = bpf_get_current_task_btf();
  struct spelling spelling = {draft, BPF_CORE_READ(task, cgroups, dfl_cgrp)};
  __u8 told = 1;
  clear(draft, KIND_CGROUP);
  draft->record.cgroup = id;
  bpf_loop(MAX_CGROUP_DEPTH, spell_cgroup, &spelling, 0);
  draft->record.ways[0].length = draft->length;
  if (submit(&draft->record, draft->length))
    bpf_map_update_elem(&told_cgroups, &id, &told, BPF_ANY);
}

static long spell_name(__u32 depth, struct spelling *spelling) {
  struct dentry *dentry = spelling->at;
  spelling->at = BPF_CORE_READ(dentry, d_parent);
  return spelling->at == dentry || !add_name(spelling->draft, BPF_CORE_READ(dentry, d_name.name));
}

static __always_inline void add_way(struct draft *draft, int index, struct place *place) {
  struct spelling spelling = {draft, place->dentry};
  __u32 before = draft->length;
  bpf_loop(place->depth, spell_name, &spelling, 0);
  draft->record.ways[index].start = place->start;
  draft->record.ways[index].role = place->role;
  draft->record.ways[index].length = draft->length - before;
}

/* Starts a record. Null for whofs itself, and if the record is lost. */
static __always_inline struct draft *begin_without_path(enum kind kind) {
  if (is_own())
    return 0;
  struct draft *draft = own_draft();
  if (!draft) {
    count_lost();
    return 0;
  }
  __u64 cgroup = bpf_get_current_cgroup_id();
  if (!bpf_map_lookup_elem(&told_cgroups, &cgroup))
    tell_cgroup(draft, cgroup);
  clear(draft, kind);
  draft->record.cgroup = cgroup;
  return draft;
}

static __always_inline struct draft *begin(enum kind kind, struct place *place) {
  struct draft *draft = begin_without_path(kind);
  if (draft)
    add_way(draft, 0, place);
  return draft;
}

/*
 * A process is logged with its real credentials, since an overlay acts on its layers with the
 * mounter's. A kernel thread such as nfsd is logged with those that it has taken on for its client.
 */
static __always_inline const struct cred *cred_of(struct task_struct *task) {
  return task->flags & PF_KTHREAD ? task->cred : task->real_cred;
}

static __always_inline void stamp(struct record *record) {
  struct task_struct *task = bpf_get_current_task_btf();
  const struct cred *cred = cred_of(task);
  __u64 ids = bpf_get_current_pid_tgid();
  record->time = bpf_ktime_get_ns();
  record->pid = ids >> 32;
  record->tid = ids;
  record->parent = task->real_parent->tgid;
  record->uid = cred->fsuid.val;
  record->gid = cred->fsgid.val;
  record->login = bpf_core_field_exists(task->loginuid) ? task->loginuid.val : -1;
  record->program = task->self_exec_id;
  bpf_core_read(record->comm, sizeof(record->comm), &task->group_leader->comm);
  record->marks |= is_inner(task) ? MARK_INNER : 0;
}

static __always_inline void send(struct draft *draft, long result) {
  struct task_struct *task = bpf_get_current_task_btf();
  draft->record.took = stop_timer(timers_if_any(task), task, draft->record.kind);
  stamp(&draft->record);
  draft->record.result = result;
  draft->call = 0;
  if (!submit(&draft->record, draft->length))
    count_lost();
}
