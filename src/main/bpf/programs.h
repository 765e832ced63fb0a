/* What the programs have in common: how they are declared, and how they start a record. */
#pragma once

#include "sending.h"

#define ON_CALL(section, name)                                                                     \
  static __always_inline int name##_run(__u64 *arg);                                               \
  SEC(section) int name(__u64 *arg) { return is_foreign() ? 0 : name##_run(arg); }                 \
  static __always_inline int name##_run(__u64 *arg)
#define ON_ENTRY(name) ON_CALL("fentry", name)
#define ON_EXIT(name) ON_CALL("fexit", name)
#define ON_EVENT(name) SEC("tp_btf") int name(__u64 *arg)
/* The entry of a call whose exit has the program of this name. */
#define TIMER(name, kind)                                                                          \
  ON_ENTRY(name##_timer) {                                                                         \
    start_timer(kind);                                                                             \
    return 0;                                                                                      \
  }
/* One program for each type of filesystem, up to this many. They share their code. */
#define FOR_FILESYSTEMS(on, name, body)                                                            \
  static __noinline int name##_body(__u64 *arg) { return body; }                                   \
  on(name##0) { return name##_body(arg); }                                                         \
  on(name##1) { return name##_body(arg); }                                                         \
  on(name##2) { return name##_body(arg); }                                                         \
  on(name##3) { return name##_body(arg); }                                                         \
  on(name##4) { return name##_body(arg); }                                                         \
  on(name##5) { return name##_body(arg); }                                                         \
  on(name##6) { return name##_body(arg); }                                                         \
  on(name##7) { return name##_body(arg); }                                                         \
  on(name##8) { return name##_body(arg); }                                                         \
  on(name##9) { return name##_body(arg); }

static __always_inline long returned(__u64 *arg) {
  __u64 value = 0;
  bpf_get_func_ret(arg, &value);
  return value;
}

/* For a function that returns an int, or in some versions a pointer. */
static __always_inline long error_of(__u64 *arg) {
  int value = returned(arg);
  return value < 0 && value >= -MAX_ERRNO ? value : 0;
}

static __always_inline struct ownership ownership_of(struct inode *inode) {
  return (struct ownership){BPF_CORE_READ(inode, i_mode), BPF_CORE_READ(inode, i_uid.val),
                            BPF_CORE_READ(inode, i_gid.val)};
}

static __always_inline __u32 marks_of(struct inode *inode) {
  return (BPF_CORE_READ(inode, i_mode) & S_IFMT) == S_IFDIR ? MARK_DIRECTORY : 0;
}

static __always_inline struct draft *begin_at(enum kind kind, __u64 dentry) {
  struct place place;
  return locate(&place, (struct dentry *)dentry) ? begin(kind, &place) : 0;
}

static __always_inline struct draft *begin_on(enum kind kind, struct file *file) {
  struct place place;
  return locate_file(&place, file) ? begin(kind, &place) : 0;
}
