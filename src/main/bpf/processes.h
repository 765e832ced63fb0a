/* The programs that report each fork, exec and exit, so that no process is too brief to be known.
 */
#pragma once

#include "programs.h"

#define MAX_ARGUMENTS 4096

/* Every process comes here, so they share a record. A tracepoint's program is not preempted. */
struct {
  __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
  __uint(max_entries, 1);
  __type(key, __u32);
  __type(value, struct record);
} process_records SEC(".maps");

/* The record's size is a fork's child, and its text the arguments of an exec. */
static __always_inline int tell_process(enum kind kind, long child) {
  struct task_struct *task = bpf_get_current_task_btf();
  __u32 first = 0;
  struct record *record = bpf_map_lookup_elem(&process_records, &first);
  __u64 length = 0;
  if (!record)
    return 0;
  __builtin_memset(record, 0, __builtin_offsetof(struct record, text));
  record->kind = kind;
  record->size = child;
  stamp(record);
  if (kind == KIND_EXEC) {
    __u64 start = BPF_CORE_READ(task, mm, arg_start);
    length = BPF_CORE_READ(task, mm, arg_end) - start;
    if (length > MAX_ARGUMENTS)
      length = MAX_ARGUMENTS;
    if (bpf_probe_read_user(record->text, length, (void *)start))
      length = 0;
  }
  submit_aside(record, length);
  return 0;
}

ON_EVENT(forked) {
  struct task_struct *child = (struct task_struct *)arg[1];
  __u32 parent = bpf_get_current_pid_tgid() >> 32, pid = child->tgid;
  __u8 is_member = 1;
  if (child->pid != child->tgid)
    return 0;
  /* The child does not run before this tracepoint has returned. */
  if (state.follows_tree && !bpf_map_lookup_elem(&members, &parent))
    bpf_map_delete_elem(&members, &pid);
  else if (state.follows_tree && bpf_map_update_elem(&members, &pid, &is_member, BPF_ANY))
    count_lost();
  return tell_process(KIND_FORK, pid);
}

ON_EVENT(executed) { return tell_process(KIND_EXEC, 0); }

ON_EVENT(exited) {
  struct task_struct *task = bpf_get_current_task_btf();
  __u32 pid = task->tgid;
  if (state.follows_tree && !task->signal->live.counter)
    bpf_map_delete_elem(&members, &pid);
  return task->pid == task->tgid ? tell_process(KIND_EXIT, 0) : 0;
}
