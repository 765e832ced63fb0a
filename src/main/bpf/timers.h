/* Measures how long a call takes, from a program at its entry to the one at its exit. */
#pragma once

#include "kernel.h"
#include "record.h"

#define TIMED_KINDS (KIND_RENAME + 1)

/* It is far smaller than a draft, since every thread that makes such a call gets one. */
struct timers {
  /* When the last call of each kind began: the caller's own, and one that an overlay has made. */
  __u64 started[2][TIMED_KINDS];
  /* The kinds of call, as bits, that have been reported since a copy began. */
  __u32 reported;
  /* The thread is within a call on an overlay that is added up, so its inner calls are not. */
  __u32 is_in_summed_overlay;
};

struct {
  __uint(type, BPF_MAP_TYPE_TASK_STORAGE);
  __uint(map_flags, BPF_F_NO_PREALLOC);
  __type(key, int);
  __type(value, struct timers);
} timers SEC(".maps");

/* An overlay acts on its layers with the credentials of its mounter. */
static __always_inline int is_inner(struct task_struct *task) {
  return task->cred != task->real_cred && !(task->flags & PF_KTHREAD);
}

static __always_inline __u64 *start_of(struct timers *own, struct task_struct *task, __u64 kind) {
  return is_inner(task) ? &own->started[1][kind] : &own->started[0][kind];
}

static __always_inline struct timers *start_timer(enum kind kind) {
  struct task_struct *task = bpf_get_current_task_btf();
  struct timers *own = bpf_task_storage_get(&timers, task, 0, BPF_LOCAL_STORAGE_GET_F_CREATE);
  if (own)
    *start_of(own, task, kind) = bpf_ktime_get_ns();
  return own;
}

static __always_inline struct timers *timers_if_any(struct task_struct *task) {
  return bpf_task_storage_get(&timers, task, 0, 0);
}

/* Returns the nanoseconds since the start, or 0 if the call began before the watch. */
static __always_inline __u64 stop_timer(struct timers *own, struct task_struct *task, __u64 kind) {
  if (kind == KIND_CREATE || kind == KIND_REFUSED_OPEN || kind == KIND_FAILED_OPEN)
    kind = KIND_OPEN;
  barrier_var(kind);
  if (!own || kind >= TIMED_KINDS)
    return 0;
  __u64 *start = start_of(own, task, kind), started = *start;
  *start = 0;
  own->reported |= 1 << kind;
  return started ? bpf_ktime_get_ns() - started : 0;
}
