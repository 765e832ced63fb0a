/*
 * Reports the calls on watched files. It only reads, and never holds a caller up. Java chooses the
 * function that each program is attached to (Hooks), and checks the arguments that it relies on.
 */
#include <linux/bpf.h>

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>

#include "messages.h"
#include "opens.h"
#include "processes.h"
#include "transfers.h"

/* The kernel gives its helpers only to a program that declares a GPL-compatible licence. */
char LICENSE[] SEC("license") = "Dual MIT/GPL";

/* Java registers an inode by asking for an inotify watch, which also keeps it at its address. */
ON_ENTRY(registration) {
  struct path *path = (struct path *)arg[0];
  if (is_own() && state.new_roles) {
    __u64 filesystem = (__u64)BPF_CORE_READ(path, dentry, d_sb);
    __u8 is_watched = 1;
    if (state.new_roles & ROLE_TREE)
      bpf_map_update_elem(&filesystems, &filesystem, &is_watched, BPF_ANY);
    state.new_id = watch_inode(BPF_CORE_READ(path, dentry, d_inode), state.new_id, state.new_roles);
    state.new_roles = 0;
  }
  return 0;
}

ON_ENTRY(release) {
  struct file *file = (struct file *)arg[0];
  __u32 mode = BPF_CORE_READ(file, f_mode);
  struct draft *draft = mode & FMODE_PATH ? 0 : begin_on(KIND_RELEASE, file);
  if (draft) {
    draft->record.marks |= marks_of(BPF_CORE_READ(file, f_inode));
    draft->record.marks |= mode & FMODE_WRITE ? MARK_WRITABLE : 0;
    /* An overlay closes the file of its layer later, with the caller's credentials. */
    draft->record.marks |= mode & FMODE_NOACCOUNT ? MARK_INNER : 0;
    send(draft, 0);
  }
  return 0;
}

ON_ENTRY(readdir_timer) { return start_on(KIND_READDIR, (struct file *)arg[0]); }
ON_EXIT(readdir) {
  struct file *file = (struct file *)arg[0];
  struct place place;
  return locate_file(&place, file) ? report(KIND_READDIR, &place, file->f_inode, error_of(arg)) : 0;
}

ON_ENTRY(fallocate_start) {
  start_timer(KIND_FALLOCATE);
  struct file *file = (struct file *)arg[0];
  struct place place;
  struct draft *draft = locate_file(&place, file) ? own_draft() : 0;
  if (draft)
    draft->blocks = BPF_CORE_READ(file, f_inode, i_blocks);
  return 0;
}

ON_EXIT(fallocate) {
  struct file *file = (struct file *)arg[0];
  struct draft *draft = begin_on(KIND_FALLOCATE, file);
  if (draft) {
    draft->record.allocated = (BPF_CORE_READ(file, f_inode, i_blocks) - draft->blocks) * 512;
    draft->record.offset = arg[2];
    draft->record.size = arg[3];
    send(draft, error_of(arg));
  }
  return 0;
}

/* The record that the start of this call has filled. Another call may have come in between. */
static __always_inline struct draft *resume(__u64 call, __u64 dentry) {
  struct draft *draft = draft_if_any();
  struct place place;
  if (draft && draft->call == call)
    return draft;
  if (draft && locate(&place, (struct dentry *)dentry))
    count_lost();
  return 0;
}

ON_ENTRY(setattr_start) {
  start_timer(KIND_SETATTR);
  struct dentry *dentry = (struct dentry *)arg[1];
  struct iattr *asked = (struct iattr *)arg[2];
  struct draft *draft = begin_at(KIND_SETATTR, arg[1]);
  if (draft) {
    draft->call = arg[1];
    draft->record.marks |= marks_of(BPF_CORE_READ(dentry, d_inode));
    draft->record.before = ownership_of(BPF_CORE_READ(dentry, d_inode));
    draft->record.after =
        (struct ownership){BPF_CORE_READ(asked, ia_mode), BPF_CORE_READ(asked, ia_uid.val),
                           BPF_CORE_READ(asked, ia_gid.val)};
    draft->record.flags = BPF_CORE_READ(asked, ia_valid);
    draft->record.size = BPF_CORE_READ(asked, ia_size);
  }
  return 0;
}

ON_EXIT(setattr) {
  struct dentry *dentry = (struct dentry *)arg[1];
  struct draft *draft = is_own() ? 0 : resume(arg[1], arg[1]);
  long error = error_of(arg);
  if (draft) {
    /* A failure keeps what was asked for. */
    if (!error)
      draft->record.after = ownership_of(BPF_CORE_READ(dentry, d_inode));
    send(draft, error);
  }
  return 0;
}

/* These refusals come before notify_change, which reports every other truncation. */
TIMER(truncate, KIND_SETATTR)
ON_EXIT(truncate) {
  long error = error_of(arg);
  if (error != -EACCES && error != -EPERM && error != -EROFS && error != -ETXTBSY)
    return 0;
  struct path *path = (struct path *)arg[0];
  struct draft *draft = begin_at(KIND_SETATTR, (__u64)BPF_CORE_READ(path, dentry));
  if (draft) {
    draft->record.flags = ATTR_SIZE;
    draft->record.size = arg[1];
    send(draft, error);
  }
  return 0;
}

static __always_inline int named(__u64 *arg, enum kind kind, __u64 dentry, __u64 text, __u32 mode) {
  struct place place;
  /* A file stays in the watch when it loses a name outside. */
  if (!locate(&place, (struct dentry *)dentry) || (kind == KIND_UNLINK && place.role == ROLE_FILE))
    return 0;
  struct draft *draft = begin(kind, &place);
  if (draft) {
    if (text)
      add_text(draft, (void *)text);
    /* The mode that was asked for lacks the umask. */
    struct inode *made = mode ? BPF_CORE_READ((struct dentry *)dentry, d_inode) : 0;
    draft->record.after.mode = made ? BPF_CORE_READ(made, i_mode) : mode;
    send(draft, error_of(arg));
  }
  return 0;
}

TIMER(setxattr, KIND_SETXATTR)
ON_EXIT(setxattr) { return named(arg, KIND_SETXATTR, arg[1], arg[2], 0); }
TIMER(removexattr, KIND_REMOVEXATTR)
ON_EXIT(removexattr) { return named(arg, KIND_REMOVEXATTR, arg[1], arg[2], 0); }
TIMER(set_acl, KIND_SETXATTR)
ON_EXIT(set_acl) { return named(arg, KIND_SETXATTR, arg[1], arg[2], 0); }
TIMER(remove_acl, KIND_REMOVEXATTR)
ON_EXIT(remove_acl) { return named(arg, KIND_REMOVEXATTR, arg[1], arg[2], 0); }
TIMER(file_flags, KIND_FILE_FLAGS)
ON_EXIT(file_flags) { return named(arg, KIND_FILE_FLAGS, arg[1], 0, 0); }
TIMER(mkdir, KIND_MKDIR)
ON_EXIT(mkdir) { return named(arg, KIND_MKDIR, arg[2], 0, (__u16)arg[3]); }
TIMER(mknod, KIND_MKNOD)
ON_EXIT(mknod) { return named(arg, KIND_MKNOD, arg[2], 0, (__u16)arg[3]); }
TIMER(create, KIND_MKNOD)
ON_EXIT(create) { return named(arg, KIND_MKNOD, arg[2], 0, (__u16)arg[3]); }
TIMER(create_without_directory, KIND_MKNOD)
ON_EXIT(create_without_directory) { return named(arg, KIND_MKNOD, arg[1], 0, (__u16)arg[2]); }
TIMER(symlink, KIND_SYMLINK)
ON_EXIT(symlink) { return named(arg, KIND_SYMLINK, arg[2], arg[3], 0); }
TIMER(unlink, KIND_UNLINK)
ON_EXIT(unlink) { return named(arg, KIND_UNLINK, arg[2], 0, 0); }
TIMER(rmdir, KIND_RMDIR)
ON_EXIT(rmdir) { return named(arg, KIND_RMDIR, arg[2], 0, 0); }

/* A name outside the watch is spelled as it is, though its file has another name inside. */
static __always_inline void keep_own_name(struct place *place) {
  if (place->role == ROLE_FILE) {
    place->start = 0;
    place->depth = MAX_DEPTH;
  }
}

/* Starts a record of two paths, if either is in the watch. */
static __always_inline struct draft *begin_pair(enum kind kind, struct dentry *one,
                                                struct dentry *other) {
  struct place first, second;
  if (!(locate(&first, one) | locate(&second, other)))
    return 0;
  keep_own_name(&first);
  if (kind == KIND_RENAME)
    keep_own_name(&second);
  struct draft *draft = begin(kind, &first);
  if (draft) {
    add_way(draft, 1, &second);
    draft->record.device = BPF_CORE_READ(one, d_sb, s_dev);
  }
  return draft;
}

/*
 * Java counts its ids up from 1, so those made here have the top bit set. A tree of processes is
 * watched everywhere, so no file can leave that watch.
 */
static __always_inline __u32 follow(struct inode *inode) {
  return state.follows_tree ? 0 : watch_inode(inode, bpf_get_prandom_u32() | 1u << 31, ROLE_FILE);
}

TIMER(link, KIND_LINK)
ON_EXIT(link) {
  struct dentry *existing = (struct dentry *)arg[0];
  struct draft *draft = begin_pair(KIND_LINK, (struct dentry *)arg[3], existing);
  long error = error_of(arg);
  if (draft) {
    /* From now on it can be written to under a name outside, before Java has heard of that. */
    if (!error)
      draft->record.followed = follow(BPF_CORE_READ(existing, d_inode));
    send(draft, error);
  }
  return 0;
}

ON_ENTRY(rename_start) {
  start_timer(KIND_RENAME);
  struct renamedata *data = (struct renamedata *)arg[0];
  struct dentry *from = BPF_CORE_READ(data, old_dentry), *to = BPF_CORE_READ(data, new_dentry);
  struct draft *draft = begin_pair(KIND_RENAME, from, to);
  if (draft) {
    draft->call = arg[0];
    draft->record.flags = BPF_CORE_READ(data, flags);
    draft->record.marks |= marks_of(BPF_CORE_READ(from, d_inode));
    draft->record.marks |= BPF_CORE_READ(to, d_inode) ? MARK_REPLACED : 0;
    /* A named file may be rotated, or one with other names come in, before Java hears of it. */
    __u32 role = draft->record.ways[0].role;
    if (!(draft->record.marks & MARK_DIRECTORY) &&
        (role ? role != ROLE_TREE : BPF_CORE_READ(from, d_inode, i_nlink) > 1))
      draft->record.followed = follow(BPF_CORE_READ(from, d_inode));
  }
  return 0;
}

ON_EXIT(rename) {
  struct renamedata *data = (struct renamedata *)arg[0];
  __sync_fetch_and_add(&state.generation, 1);
  struct draft *draft = is_own() ? 0 : resume(arg[0], (__u64)BPF_CORE_READ(data, old_dentry));
  if (draft)
    send(draft, error_of(arg));
  return 0;
}
