/* The programs that report reads, writes, copies, syncs and stores to mappings. */
#pragma once

#include "sums.h"

/*
 * The size from before a write is not known at its exit, and a write in place can end at the end of
 * the file too. So a write counts as an append only with O_APPEND, or if it begins where the file
 * ended after this thread's last write, and ends where the file ends now.
 */
static __always_inline void mark_if_append(struct draft *draft, struct inode *inode, long offset,
                                           long count, int is_o_append) {
  int continues = draft->written == (__u64)inode && offset == draft->written_size;
  if (is_o_append || (continues && offset + count == inode->i_size))
    draft->record.marks |= MARK_APPENDED;
  draft->written = (__u64)inode;
  draft->written_size = inode->i_size;
}

static __always_inline void transferred(enum kind kind, struct place *place, struct file *file,
                                        long offset, long requested, long result, int is_o_append) {
  if (state.is_summing) {
    add_up(kind, place, file->f_inode, result);
    return;
  }
  struct draft *draft = state.skips_repeats && kind == KIND_WRITE ? draft_if_any() : 0;
  __u64 print = fingerprint_of(file);
  if (draft && draft->just_written == print)
    return;
  draft = begin(kind, place);
  if (!draft)
    return;
  draft->record.offset = offset;
  draft->record.size = requested;
  if (!file->f_inode->i_nlink)
    draft->record.marks |= MARK_DELETED;
  if (kind == KIND_WRITE && result > 0) {
    mark_if_append(draft, file->f_inode, offset, result, is_o_append);
    draft->just_written = print;
  }
  send(draft, result);
}

/* An asynchronous transfer has used up its arguments when it returns, so they are noted here. */
ON_ENTRY(direct_start) {
  struct kiocb *iocb = (struct kiocb *)arg[0];
  struct place place;
  struct draft *draft = locate_busy_file(&place, iocb->ki_filp) ? own_draft() : 0;
  if (draft) {
    draft->direct = arg[0];
    draft->direct_offset = iocb->ki_pos;
    draft->direct_size = ((struct iov_iter *)arg[1])->count;
  }
  return 0;
}

/* Its end comes later and in nobody's name, so it is reported as it was asked for. */
static __always_inline void queued(enum kind kind, struct place *place, __u64 iocb,
                                   struct file *file) {
  struct draft *draft = draft_if_any();
  if (!draft || draft->direct != iocb) {
    transferred(kind, place, file, -1, -1, -EIOCBQUEUED, 0);
    return;
  }
  long offset = draft->direct_offset, size = draft->direct_size;
  long left = file->f_inode->i_size - offset;
  draft->direct = 0;
  transferred(kind, place, file, offset, size, kind == KIND_READ && left < size ? left : size, 0);
}

/* A generic function is also called from within others, which have their own program. */
static __always_inline int is_method(__u64 *arg, void *method) {
  return bpf_get_func_ip(arg) - (__u64)method <= 8;
}

/* Every way to read or write ends in the filesystem's read_iter or write_iter, but those below. */
static __always_inline int iterated(__u64 *arg, enum kind kind) {
  struct kiocb *iocb = (struct kiocb *)arg[0];
  struct iov_iter *rest = (struct iov_iter *)arg[1];
  struct file *file = iocb->ki_filp;
  struct place place;
  if (is_outsider(file) ||
      !is_method(arg, kind == KIND_READ ? file->f_op->read_iter : file->f_op->write_iter))
    return 0;
  long result = returned(arg), moved = result > 0 ? result : 0;
  /* A file that has a sum is known to be in the watch, which saves the walk up from it. */
  if ((state.is_summing && result >= 0 && add_up(kind, 0, file->f_inode, result)) ||
      !locate_busy_file(&place, file))
    return 0;
  /* io_uring first tries without waiting. It makes the call again if that cannot be done. */
  if (result == -EAGAIN || (result == -EIOCBQUEUED && iocb->ki_flags & IOCB_WAITQ))
    return 0;
  if (result == -EIOCBQUEUED)
    queued(kind, &place, arg[0], file);
  else
    transferred(kind, &place, file, iocb->ki_pos - moved, rest->count + moved, result,
                iocb->ki_flags & IOCB_APPEND);
  return 0;
}

static __always_inline int spliced(__u64 *arg, enum kind kind, struct file *file, void *position) {
  struct place place;
  long end = 0;
  if (!locate_busy_file(&place, file))
    return 0;
  long result = returned(arg);
  bpf_probe_read_kernel(&end, sizeof(end), position);
  transferred(kind, &place, file, end - (result > 0 ? result : 0), arg[3], result, 0);
  return 0;
}

/* A copy that shares blocks. If it fails, the kernel copies the bytes instead. */
static __always_inline int copied(__u64 *arg) {
  struct file *from = (struct file *)arg[0], *to = (struct file *)arg[2];
  struct place place;
  long result = returned(arg);
  if (result <= 0 || arg[5] & REMAP_FILE_DEDUP)
    return 0;
  /* A clone of a whole file asks for 0 bytes. */
  long requested = arg[4] ? arg[4] : result;
  if (locate_file(&place, from))
    transferred(KIND_READ, &place, from, arg[1], requested, result, 0);
  if (locate_file(&place, to))
    transferred(KIND_WRITE, &place, to, arg[3], requested, result, 0);
  return 0;
}

ON_ENTRY(copy_range_start) {
  start_timer(KIND_READ);
  struct timers *own = start_timer(KIND_WRITE);
  if (own)
    own->reported = 0;
  return 0;
}

/* A filesystem can leave a copy to its server. No other program has then seen it. */
ON_EXIT(copy_range) {
  struct file *from = (struct file *)arg[0], *to = (struct file *)arg[2];
  struct timers *own = timers_if_any(bpf_get_current_task_btf());
  __u32 seen = own ? own->reported : 0;
  struct place place;
  long result = returned(arg);
  if (result <= 0)
    return 0;
  if (!(seen & 1 << KIND_READ) && locate_file(&place, from))
    transferred(KIND_READ, &place, from, arg[1], arg[4], result, 0);
  if (!(seen & 1 << KIND_WRITE) && locate_file(&place, to))
    transferred(KIND_WRITE, &place, to, arg[3], arg[4], result, 0);
  return 0;
}

/* The filesystem's own method is hooked, since some kernels inline vfs_fsync. */
static __always_inline int synced(__u64 *arg) {
  struct file *file = (struct file *)arg[0];
  struct place place;
  if (!locate_busy_file(&place, file) || !is_method(arg, file->f_op->fsync))
    return 0;
  return report(KIND_SYNC, &place, file->f_inode, error_of(arg));
}

static __always_inline int start_copy(__u64 *arg) {
  start_on(KIND_READ, (struct file *)arg[0]);
  return start_on(KIND_WRITE, (struct file *)arg[2]);
}

FOR_FILESYSTEMS(ON_ENTRY, sync_timer, start_on(KIND_SYNC, (struct file *)arg[0]))
FOR_FILESYSTEMS(ON_EXIT, sync, synced(arg))
FOR_FILESYSTEMS(ON_ENTRY, read_timer, start_on(KIND_READ, ((struct kiocb *)arg[0])->ki_filp))
FOR_FILESYSTEMS(ON_EXIT, read, iterated(arg, KIND_READ))
FOR_FILESYSTEMS(ON_ENTRY, write_timer, start_on(KIND_WRITE, ((struct kiocb *)arg[0])->ki_filp))
FOR_FILESYSTEMS(ON_EXIT, write, iterated(arg, KIND_WRITE))
FOR_FILESYSTEMS(ON_ENTRY, splice_read_timer, start_on(KIND_READ, (struct file *)arg[0]))
FOR_FILESYSTEMS(ON_EXIT, splice_read,
                spliced(arg, KIND_READ, (struct file *)arg[0], (void *)arg[1]))
FOR_FILESYSTEMS(ON_ENTRY, splice_write_timer, start_on(KIND_WRITE, (struct file *)arg[1]))
FOR_FILESYSTEMS(ON_EXIT, splice_write,
                spliced(arg, KIND_WRITE, (struct file *)arg[1], (void *)arg[2]))
FOR_FILESYSTEMS(ON_ENTRY, copy_timer, start_copy(arg))
FOR_FILESYSTEMS(ON_EXIT, copy, copied(arg))

ON_ENTRY(store) {
  struct file *file = ((struct vm_fault *)arg[0])->vma->vm_file;
  struct place place;
  return file && locate_file(&place, file) ? report(KIND_STORE, &place, file->f_inode, 0) : 0;
}
