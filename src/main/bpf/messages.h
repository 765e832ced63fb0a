/*
 * The programs that tell who uses a pipe, and report what is sent to the pipes and Unix sockets
 * that Java has asked for. Those are called channels.
 */
#pragma once

#include "programs.h"

#define PIECE_SIZE 4096
#define MAX_PIECES 128

enum wants { WANTS_TEXT = 1, WANTS_RESULT = 2 };

/* A channel that is here has its messages reported. The value says what else Java wants. */
struct {
  __uint(type, BPF_MAP_TYPE_HASH);
  __uint(map_flags, BPF_F_NO_PREALLOC);
  __uint(max_entries, 65536);
  __type(key, __u64);
  __type(value, __u8);
} channels SEC(".maps");

/* Fingerprints of the pairs of a process and a pipe that Java has been told of. */
struct {
  __uint(type, BPF_MAP_TYPE_LRU_HASH);
  __uint(max_entries, 8192);
  __type(key, __u64);
  __type(value, __u8);
} told_pipes SEC(".maps");

/* The kernel has used up a datagram's buffers by the time that it knows the receiver. */
struct {
  __uint(type, BPF_MAP_TYPE_TASK_STORAGE);
  __uint(map_flags, BPF_F_NO_PREALLOC);
  __type(key, int);
  __type(value, struct message);
} datagrams SEC(".maps");

/* Tap.channelOf has the same. */
static __always_inline __u64 channel_of(struct inode *inode) {
  return (__u64)BPF_CORE_READ(inode, i_sb, s_dev) << 32 ^ BPF_CORE_READ(inode, i_ino);
}

/* An accepted socket has its listener's file, even before the server has accepted it. */
static __always_inline __u64 channel_of_socket(struct sock *receiver) {
  struct dentry *bound = BPF_CORE_READ((struct unix_sock *)receiver, path.dentry);
  return channel_of(bound ? BPF_CORE_READ(bound, d_inode)
                          : BPF_CORE_READ(receiver, sk_socket, file, f_inode));
}

/* Buffers in the kernel, as those of a splice, give a message with no text. */
static __always_inline void find_message(struct message *message, struct iov_iter *iter) {
  struct iov_iter___before_6_4 *older = (void *)iter;
  const struct iovec *buffers =
      bpf_core_field_exists(iter->__iov) ? BPF_CORE_READ(iter, __iov) : BPF_CORE_READ(older, iov);
  __u8 type = BPF_CORE_READ(iter, iter_type);
  *message = (struct message){.left = BPF_CORE_READ(iter, count)};
  if (type == bpf_core_enum_value(enum iter_type, ITER_IOVEC)) {
    message->next = buffers;
  } else if (bpf_core_enum_value_exists(enum iter_type, ITER_UBUF) &&
             type == bpf_core_enum_value(enum iter_type, ITER_UBUF)) {
    /* A single buffer's address shares its place with that of the array. */
    message->at = (__u64)buffers + BPF_CORE_READ(iter, iov_offset);
    message->in_buffer = message->left;
  }
}

static __always_inline void send_aside(struct draft *draft) {
  stamp(&draft->record);
  submit_aside(&draft->record, draft->length);
}

/* Sends the next piece of the message in the thread's draft. Returns whether there is no more. */
static long send_piece(__u32 index, struct spelling *spelling) {
  struct draft *draft = spelling->draft;
  struct message *message = &draft->message;
  if (!message->in_buffer) {
    const struct iovec *buffer = message->next;
    if (!buffer || !message->left)
      return 1;
    message->at = (__u64)BPF_CORE_READ(buffer, iov_base);
    message->in_buffer = BPF_CORE_READ(buffer, iov_len);
    message->next = (void *)buffer + sizeof(*buffer);
  }
  __u64 size = message->in_buffer < message->left ? message->in_buffer : message->left;
  barrier_var(size);
  if (size > PIECE_SIZE)
    size = PIECE_SIZE;
  if (bpf_probe_read_user(draft->record.text, size, (void *)message->at))
    return 1;
  draft->length = size;
  message->at += size;
  message->in_buffer -= size;
  message->left -= size;
  if (!message->left)
    return 1;
  draft->record.marks |= MARK_CONTINUED;
  send_aside(draft);
  draft->length = 0;
  return 0;
}

/* The record's size is that of the whole message. */
static __always_inline int tell_message(enum kind kind, __u64 channel, struct message *message) {
  __u8 *entry = bpf_map_lookup_elem(&channels, &channel);
  if (!entry)
    return 0;
  int wants = *entry;
  struct draft *draft = begin_without_path(kind);
  if (!draft)
    return 0;
  struct spelling spelling = {draft};
  draft->record.channel = channel;
  draft->record.size = message->left;
  draft->message = *message;
  draft->owes_result = wants & WANTS_RESULT;
  if (wants & WANTS_TEXT)
    bpf_loop(MAX_PIECES, send_piece, &spelling, 0);
  draft->record.marks &= ~MARK_CONTINUED;
  send_aside(draft);
  return 0;
}

/* A message is reported as its call begins, so that it comes before what its receiver does. */
static __always_inline int tell_result(__u64 *arg) {
  struct draft *draft = draft_if_any();
  if (draft && draft->owes_result) {
    __u64 cgroup = draft->record.cgroup;
    draft->owes_result = 0;
    clear(draft, KIND_SENT);
    draft->record.cgroup = cgroup;
    draft->record.result = returned(arg);
    send_aside(draft);
  }
  return 0;
}

static __always_inline void tell_once(enum kind kind, __u64 channel) {
  struct task_struct *task = bpf_get_current_task_btf();
  __u64 print = ((channel * MIXER ^ task->tgid) * MIXER ^ task->self_exec_id << 8 ^ kind) * MIXER;
  __u8 told = 1;
  struct draft *draft = bpf_map_lookup_elem(&told_pipes, &print) ? 0 : begin_without_path(kind);
  if (draft) {
    bpf_map_update_elem(&told_pipes, &print, &told, BPF_ANY);
    draft->record.channel = channel;
    send_aside(draft);
  }
}

static __always_inline __u64 channel_of_pipe(__u64 *arg) {
  return channel_of(BPF_CORE_READ((struct kiocb *)arg[0], ki_filp, f_inode));
}

ON_ENTRY(pipe_read) {
  tell_once(KIND_PIPE_READER, channel_of_pipe(arg));
  return 0;
}

ON_ENTRY(pipe_write) {
  __u64 channel = channel_of_pipe(arg);
  struct message message;
  tell_once(KIND_PIPE_WRITER, channel);
  find_message(&message, (struct iov_iter *)arg[1]);
  return tell_message(KIND_TEXT, channel, &message);
}

ON_EXIT(pipe_write_end) { return tell_result(arg); }

/* Its text is not captured, but the pipe's other writers must not be taken for its sender. */
ON_ENTRY(pipe_splice) {
  struct inode *inode = BPF_CORE_READ((struct file *)arg[2], f_inode);
  if ((BPF_CORE_READ(inode, i_mode) & S_IFMT) == S_IFIFO)
    tell_once(KIND_PIPE_WRITER, channel_of(inode));
  return 0;
}

static __always_inline struct iov_iter *buffers_of(__u64 header) {
  return __builtin_preserve_access_index(&((struct msghdr *)header)->msg_iter);
}

ON_ENTRY(stream) {
  struct sock *own = BPF_CORE_READ((struct socket *)arg[0], sk);
  struct message message;
  find_message(&message, buffers_of(arg[1]));
  return tell_message(KIND_TEXT, channel_of_socket(BPF_CORE_READ((struct unix_sock *)own, peer)),
                      &message);
}

ON_EXIT(stream_end) { return tell_result(arg); }

ON_ENTRY(datagram_start) {
  struct message *message = bpf_task_storage_get(&datagrams, bpf_get_current_task_btf(), 0,
                                                 BPF_LOCAL_STORAGE_GET_F_CREATE);
  if (message)
    find_message(message, buffers_of(arg[1]));
  return 0;
}

/* The kernel also asks this at a connect, and again after it has waited for room. */
ON_ENTRY(datagram) {
  struct message *waiting = bpf_task_storage_get(&datagrams, bpf_get_current_task_btf(), 0, 0);
  if (!waiting || !waiting->left)
    return 0;
  struct message message = *waiting;
  waiting->left = 0;
  return tell_message(KIND_DATAGRAM, channel_of_socket(BPF_CORE_READ((struct socket *)arg[1], sk)),
                      &message);
}

/* A send can fail before the kernel has found a receiver. */
ON_EXIT(datagram_end) {
  struct message *waiting = bpf_task_storage_get(&datagrams, bpf_get_current_task_btf(), 0, 0);
  if (waiting)
    waiting->left = 0;
  return tell_result(arg);
}
