/* The programs that report opens, and the names that were looked for in vain. */
#pragma once

#include "programs.h"

/* A refused open has no file, so the check that refuses it leaves a note. */
ON_EXIT(permission) {
  long error = error_of(arg);
  if (error != -EACCES && error != -EPERM && error != -EROFS)
    return 0;
  struct inode *inode = (struct inode *)arg[1];
  struct dentry *dentry = alias_of(inode);
  struct place place;
  int is_watched = dentry && (entry_of(inode) || locate(&place, dentry));
  struct draft *draft = is_watched ? own_draft() : draft_if_any();
  if (draft) {
    draft->denied = is_watched ? (__u64)dentry : 0;
    draft->denial = error;
    draft->mask = arg[2];
  }
  return 0;
}

/* As locate, but also for a directory in which only some names are watched. */
static __always_inline int locate_or_name(struct place *place, struct dentry *dentry) {
  if (locate(place, dentry))
    return 1;
  struct watched *entry = entry_of(BPF_CORE_READ(dentry, d_inode));
  if (entry)
    *place = (struct place){dentry, entry->id, ROLE_NAMES, 0};
  return entry != 0;
}

static __always_inline void refused_open(__u64 *arg, __u32 flags, long error) {
  struct filename *name = (struct filename *)arg[1];
  struct draft *draft = draft_if_any();
  struct place place;
  if (!draft || !draft->denied)
    return;
  struct dentry *dentry = (struct dentry *)draft->denied;
  draft->denied = 0;
  if (error != draft->denial || !locate_or_name(&place, dentry))
    return;
  draft = begin(KIND_REFUSED_OPEN, &place);
  if (!draft)
    return;
  draft->record.flags = flags;
  draft->record.size = draft->mask;
  draft->record.marks |= marks_of(BPF_CORE_READ(dentry, d_inode));
  add_text(draft, BPF_CORE_READ(name, name));
  send(draft, error);
}

/* A note from an earlier call, such as access, says nothing of this one. */
ON_ENTRY(open_start) {
  start_timer(KIND_OPEN);
  struct draft *draft = draft_if_any();
  if (draft)
    draft->denied = draft->denial = 0;
  return 0;
}

ON_EXIT(open) {
  struct open_flags *how = (struct open_flags *)arg[2];
  __u32 flags = BPF_CORE_READ(how, open_flag);
  long result = returned(arg);
  if (result < 0 && result >= -MAX_ERRNO) {
    refused_open(arg, flags, result);
    return 0;
  }
  struct file *file = (struct file *)result;
  __u32 mode = BPF_CORE_READ(file, f_mode);
  struct draft *draft = mode & FMODE_PATH ? 0 : begin_on(KIND_OPEN, file);
  if (draft) {
    struct inode *inode = BPF_CORE_READ(file, f_inode);
    draft->record.kind = mode & FMODE_CREATED ? KIND_CREATE : KIND_OPEN;
    draft->record.flags = flags;
    draft->record.marks |= marks_of(inode);
    draft->record.after = ownership_of(inode);
    send(draft, 0);
  }
  return 0;
}

/* A failed walk has let go of its path, but still has the last inode and the last name. */
static __always_inline void failed_walk(enum kind kind, struct nameidata *walk, __u32 flags,
                                        long error) {
  struct inode *inode = BPF_CORE_READ(walk, inode);
  struct dentry *dentry = alias_of(inode);
  struct place place;
  if (!dentry || !locate_or_name(&place, dentry))
    return;
  struct draft *draft = begin(kind, &place);
  if (!draft)
    return;
  /* The hash of a name is salted with its directory. */
  int has_arrived = !marks_of(inode) || error == -EISDIR || error == -EEXIST ||
                    BPF_CORE_READ(walk, last.hash) == BPF_CORE_READ(dentry, d_name.hash);
  draft->record.flags = flags;
  if (!has_arrived) {
    draft->record.marks |= MARK_ABSENT;
    add_text(draft, BPF_CORE_READ(walk, last.name));
  }
  send(draft, error);
}

ON_EXIT(failed_open) {
  long error = returned(arg);
  if (error >= 0 || error < -MAX_ERRNO)
    return 0;
  /* After the first two the kernel walks again. The others can come before it has an inode. */
  if (error == -ECHILD || error == -ESTALE || error == -EAGAIN || error == -EBADF ||
      error == -ENOTDIR || error == -ENFILE || error == -ENOMEM)
    return 0;
  __u32 flags = BPF_CORE_READ((struct open_flags *)arg[1], open_flag);
  struct draft *draft = draft_if_any();
  /* The open's own program reports what inode_permission has refused. */
  if (!(flags & O_PATH) && !(draft && draft->denial == error))
    failed_walk(KIND_FAILED_OPEN, (struct nameidata *)arg[0], flags, error);
  return 0;
}

TIMER(missing_name, KIND_MISSING_NAME)
ON_EXIT(missing_name) {
  if (error_of(arg) == -ENOENT)
    failed_walk(KIND_MISSING_NAME, (struct nameidata *)arg[0], 0, -ENOENT);
  return 0;
}
