package whofs.fuse;

import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import whofs.linux.Directories;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;

/**
 * Hands requests to libfuse, and makes up for what its table of paths cannot do: serve a file that
 * has lost its name, notice that a name now leads to another file, and follow the newer protocol.
 *
 * <p>Lock order: directory locks by index, then libfuse's own, then {@link Nodes}.
 */
final class Dispatcher {
  private static final int DIRECTORY_LOCKS = 64;

  // struct fuse_rename2_in, fuse_batch_forget_in, fuse_forget_one and fuse_lseek_in
  private static final int RENAME2_FLAGS = 8;
  private static final int RENAME2_EXTRA_SIZE = 8;
  private static final int BATCH_FIRST = 8;
  private static final int FORGET_ONE_SIZE = 16;
  private static final int LSEEK_OFFSET = 8;
  private static final int LSEEK_WHENCE = 16;

  private final Libfuse libfuse;
  private final Device device;
  private final Nodes nodes;
  private final Handles handles;
  private final Reporter reporter;
  private final long channel;

  /** The kernel lets a lookup run beside a rename, which would pair a node with the wrong inode. */
  private final ReadWriteLock[] directoryLocks = new ReadWriteLock[DIRECTORY_LOCKS];

  Dispatcher(
      Libfuse libfuse,
      Device device,
      Nodes nodes,
      Handles handles,
      Replies replies,
      Reporter reporter) {
    this.libfuse = libfuse;
    this.device = device;
    this.nodes = nodes;
    this.handles = handles;
    this.reporter = reporter;
    this.channel = libfuse.newChannel(replies);
    for (int i = 0; i < DIRECTORY_LOCKS; i++) {
      directoryLocks[i] = new ReentrantReadWriteLock();
    }
  }

  void dispatch(Request request) {
    try {
      request.makeCurrent();
      // Normally there is none, but its worker may have been held up, and it must stay ahead.
      reporter.completeDeferred();
      try {
        route(request);
      } finally {
        reporter.completeDeferred();
      }
    } catch (ErrnoException e) {
      device.replyError(request.message.unique(), e.errno());
    } catch (RuntimeException | Error e) {
      reporter.fault(e);
      device.replyError(request.message.unique(), Errno.EIO);
    }
  }

  private void route(Request request) throws ErrnoException {
    switch (request.opcode) {
      case Opcodes.LOOKUP -> lookUp(request);
      case Opcodes.CREATE, Opcodes.MKNOD, Opcodes.MKDIR, Opcodes.SYMLINK, Opcodes.LINK ->
          processHolding(lockOf(request.nodeId).readLock(), request);
      case Opcodes.UNLINK, Opcodes.RMDIR ->
          processHolding(lockOf(request.nodeId).writeLock(), request);
      case Opcodes.RENAME, Opcodes.RENAME2 -> rename(request);
      case Opcodes.FORGET, Opcodes.BATCH_FORGET -> forget(request);
      // These replies hold nothing to note, so they can go straight to the kernel.
      case Opcodes.READ, Opcodes.WRITE -> libfuse.process(request.message, libfuse.kernelChannel());
      case Opcodes.RELEASE -> release(request);
      case Opcodes.LSEEK -> seek(request.message);
      // File operations on a local disk cannot be interrupted either; the kernel then stops asking.
      case Opcodes.INTERRUPT -> throw new ErrnoException(Errno.ENOSYS);
      default -> serveNode(request);
    }
  }

  private void serveNode(Request request) throws ErrnoException {
    process(request);
    if (!request.withheld) {
      return;
    }
    // libfuse has no path for the node. ESTALE makes the kernel walk the caller's path again.
    if (!nodes.isOpen(nodes.get(request.nodeId))) {
      throw new ErrnoException(Errno.ESTALE);
    }
    request.withheld = false;
    request.viaRoot = true;
    request.message.setNodeId(Nodes.ROOT_ID);
    process(request);
  }

  private void lookUp(Request request) throws ErrnoException {
    ReadWriteLock lock = lockOf(request.nodeId);
    processHolding(lock.readLock(), request);
    while (request.displaced != null) {
      lock.writeLock().lock();
      try {
        dropName(request, request.displaced);
        request.displaced = null;
        request.withheld = false;
        process(request);
      } finally {
        lock.writeLock().unlock();
      }
    }
  }

  /**
   * Someone changed the name behind the mount's back. An unlink, which has a lookup's layout, makes
   * libfuse let go of it, so that the new file gets a node of its own and the old one stays whole.
   */
  private void dropName(Request request, Node displaced) throws ErrnoException {
    Request.Entry entry = request.entry;
    Node current = entry == null ? null : nodes.child(nodes.get(request.nodeId), entry.name());
    if (current != null && current.id == displaced.id) {
      request.message.setOpcode(Opcodes.UNLINK);
      process(request);
      request.message.setOpcode(Opcodes.LOOKUP);
      nodes.unsettle(displaced);
      nodes.remove(displaced, null);
    }
  }

  private void rename(Request request) throws ErrnoException {
    Message message = request.message;
    if (request.opcode == Opcodes.RENAME2) {
      request.renameFlags = message.bodyInt(RENAME2_FLAGS);
      if (request.renameFlags != Directories.RENAME_NOREPLACE) {
        throw new ErrnoException(Errno.EINVAL);
      }
      message.removeFromBody(RENAME2_FLAGS, RENAME2_EXTRA_SIZE);
      message.setOpcode(Opcodes.RENAME);
    }
    int from = indexOf(request.nodeId);
    int to = indexOf(message.bodyLong(0));
    Lock first = directoryLocks[Math.min(from, to)].writeLock();
    first.lock();
    try {
      processHolding(directoryLocks[Math.max(from, to)].writeLock(), request);
    } finally {
      first.unlock();
    }
  }

  private void forget(Request request) {
    Message message = request.message;
    libfuse.process(message, libfuse.kernelChannel());
    if (request.opcode == Opcodes.FORGET) {
      nodes.forget(request.nodeId, message.bodyLong(0));
      return;
    }
    for (int i = 0; i < message.bodyInt(0); i++) {
      int one = BATCH_FIRST + i * FORGET_ONE_SIZE;
      nodes.forget(message.bodyLong(one), message.bodyLong(one + Long.BYTES));
    }
  }

  private void release(Request request) throws ErrnoException {
    if (handles.numbered(request.message.bodyLong(0)).viaRoot()) {
      request.viaRoot = true;
      request.message.setNodeId(Nodes.ROOT_ID);
    }
    libfuse.process(request.message, libfuse.kernelChannel());
  }

  /** SEEK_DATA and SEEK_HOLE, by which cp and tar keep a file sparse. libfuse 2 lacks them. */
  private void seek(Message message) throws ErrnoException {
    long found =
        handles
            .numbered(message.bodyLong(0))
            .file()
            .seek(message.bodyLong(LSEEK_OFFSET), message.bodyInt(LSEEK_WHENCE));
    device.reply(message.unique(), Device.body(Long.BYTES).putLong(found));
  }

  private void processHolding(Lock lock, Request request) {
    lock.lock();
    try {
      process(request);
    } finally {
      lock.unlock();
    }
  }

  private void process(Request request) {
    libfuse.process(request.message, channel);
  }

  private ReadWriteLock lockOf(long directoryId) {
    return directoryLocks[indexOf(directoryId)];
  }

  private static int indexOf(long directoryId) {
    return Math.floorMod(directoryId, DIRECTORY_LOCKS);
  }
}
