/* The few fields of the kernel's structs that whofs reads. libbpf finds their offsets at load. */
#pragma once

#include <linux/types.h>

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

typedef struct {
  __u32 val;
} kuid_t;

typedef struct {
  __u32 val;
} kgid_t;

struct hlist_node {
  struct hlist_node *next;
};

struct hlist_head {
  struct hlist_node *first;
};

struct super_block {
  __u32 s_dev;
  unsigned long s_magic;
  struct dentry *s_root;
};

struct inode {
  struct super_block *i_sb;
  __u16 i_mode;
  kuid_t i_uid;
  kgid_t i_gid;
  unsigned long i_ino;
  unsigned int i_nlink;
  __u32 i_rdev;
  long long i_size;
  __u64 i_blocks;
  struct hlist_head i_dentry;
  __u32 i_generation;
};

struct qstr {
  __u32 hash;
  const unsigned char *name;
};

struct dentry {
  unsigned int d_flags;
  struct dentry *d_parent;
  struct qstr d_name;
  struct inode *d_inode;
  struct super_block *d_sb;
  union {
    struct hlist_node d_alias;
  } d_u;
};

struct dentry___without_union {
  struct hlist_node d_alias;
};

struct path {
  struct dentry *dentry;
};

struct file_operations {
  void *read_iter;
  void *write_iter;
  void *fsync;
};

struct file {
  struct path f_path;
  struct inode *f_inode;
  const struct file_operations *f_op;
  unsigned int f_mode;
};

struct kiocb {
  struct file *ki_filp;
  long long ki_pos;
  int ki_flags;
};

struct iovec {
  void *iov_base;
  unsigned long iov_len;
};

struct iov_iter {
  __u8 iter_type;
  unsigned long iov_offset, count;
  const struct iovec *__iov;
};

struct iov_iter___before_6_4 {
  const struct iovec *iov;
};

struct msghdr {
  struct iov_iter msg_iter;
};

struct sock {
  struct socket *sk_socket;
};

struct socket {
  struct file *file;
  struct sock *sk;
};

struct unix_sock {
  struct path path;
  struct sock *peer;
};

struct filename {
  const char *name;
};

struct nameidata {
  struct qstr last;
  struct inode *inode;
};

struct open_flags {
  int open_flag;
};

struct iattr {
  unsigned int ia_valid;
  __u16 ia_mode;
  kuid_t ia_uid;
  kgid_t ia_gid;
  long long ia_size;
};

struct renamedata {
  struct dentry *old_dentry;
  struct dentry *new_dentry;
  unsigned int flags;
};

struct vm_area_struct {
  struct file *vm_file;
};

struct vm_fault {
  struct vm_area_struct *vma;
};

struct kernfs_node {
  const char *name;
};

struct cgroup_subsys_state {
  struct cgroup *cgroup;
  struct cgroup_subsys_state *parent;
};

struct cgroup {
  struct cgroup_subsys_state self;
  struct kernfs_node *kn;
};

struct css_set {
  struct cgroup *dfl_cgrp;
};

struct cred {
  kuid_t fsuid;
  kgid_t fsgid;
};

struct mm_struct {
  unsigned long arg_start, arg_end;
};

typedef struct {
  int counter;
} atomic_t;

struct signal_struct {
  atomic_t live;
};

struct task_struct {
  struct signal_struct *signal;
  unsigned int flags;
  int pid, tgid;
  struct mm_struct *mm;
  struct task_struct *real_parent;
  struct task_struct *group_leader;
  const struct cred *real_cred;
  const struct cred *cred;
  char comm[16];
  kuid_t loginuid;
  __u64 self_exec_id;
  struct css_set *cgroups;
};

#pragma clang attribute pop

enum iter_type { ITER_IOVEC, ITER_UBUF };

#define FMODE_WRITE 0x2
#define FMODE_PATH 0x4000
#define FMODE_CREATED 0x100000
#define FMODE_NOACCOUNT 0x20000000
#define DCACHE_DISCONNECTED 0x20
#define O_PATH 010000000
#define IOCB_APPEND 0x10
#define IOCB_WAITQ (1 << 19)
#define REMAP_FILE_DEDUP 1
#define ATTR_SIZE 8
#define OVERLAYFS_SUPER_MAGIC 0x794c7630
#define TMPFS_MAGIC 0x01021994
#define PF_KTHREAD 0x200000
#define S_IFMT 0170000
#define S_IFIFO 0010000
#define S_IFDIR 0040000
#define S_IFBLK 0060000
#define EPERM 1
#define ENOENT 2
#define EBADF 9
#define ECHILD 10
#define EAGAIN 11
#define ENOMEM 12
#define EACCES 13
#define EEXIST 17
#define ENOTDIR 20
#define EISDIR 21
#define ENFILE 23
#define ETXTBSY 26
#define EROFS 30
#define ESTALE 116
#define EIOCBQUEUED 529
#define MAX_ERRNO 4095
