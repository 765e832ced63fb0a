package whofs.fuse;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.time.Duration;
import java.util.List;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.text.Names;

/** The mount's connection to the kernel, for the few messages that do not go through libfuse. */
final class Device {
  // struct fuse_out_header
  static final int OUT_ERROR = 4;
  private static final int OUT_HEADER_SIZE = 16;

  private static final int NOTIFY_INVAL_INODE = 2;
  private static final int NOTIFY_INVAL_ENTRY = 3;
  private static final int NOTIFY_PRUNE = 9;
  private static final long ATTRIBUTES_ONLY = -1;

  private final Fd fd;
  private final Spin spin = new Spin();

  Device(Fd fd) throws ErrnoException {
    // A child that inherited it would keep a dead mount hanging instead of failing.
    fd.closeOnExec();
    // libfuse closes its own at the end, and a late thread must not use whatever gets that number.
    this.fd = fd.duplicate();
    fd.setStatusFlags(Flags.O_NONBLOCK);
  }

  static ByteBuffer body(int size) {
    return ByteBuffer.allocate(size).order(ByteOrder.LITTLE_ENDIAN);
  }

  /** Waits for the next request. Returns false once the mount is gone and its last file closed. */
  boolean receive(Message into) {
    long start = System.nanoTime();
    while (true) {
      long result = Io.tryRead(fd, into.address(), Message.CAPACITY);
      if (result > 0) {
        spin.requestCame(start);
        return true;
      }
      if (result == -Errno.ENODEV || result == -Errno.ECONNABORTED) {
        return false;
      }
      if (!spin.once(start)) {
        Io.await(Duration.ofDays(1), Io.POLLIN, fd);
      }
    }
  }

  /** Passes on a reply that libfuse has made. */
  void forward(long vector, long count) throws ErrnoException {
    Io.writeVector(fd, vector, count);
  }

  /** Returns whether the kernel was waiting for this reply. */
  boolean reply(long unique, ByteBuffer body) {
    return send(unique, 0, body);
  }

  void replyError(long unique, int errno) {
    send(unique, -errno, body(0));
  }

  void expireAttributes(long nodeId) {
    send(0, NOTIFY_INVAL_INODE, body(3 * Long.BYTES).putLong(nodeId).putLong(ATTRIBUTES_ONLY));
  }

  /** Waits for the directory's lock in the kernel, so a thread that serves must not call it. */
  void dropEntry(long directoryId, String name) {
    byte[] bytes = Names.encode(name);
    ByteBuffer body = body(2 * Long.BYTES + bytes.length + 1);
    send(0, NOTIFY_INVAL_ENTRY, body.putLong(directoryId).putLong(bytes.length).put(bytes));
  }

  /** Has the kernel forget those of the nodes that nothing uses. */
  void prune(List<Long> nodeIds) {
    ByteBuffer body = body((2 + nodeIds.size()) * Long.BYTES).putLong(nodeIds.size()).putLong(0);
    nodeIds.forEach(body::putLong);
    send(0, NOTIFY_PRUNE, body);
  }

  private boolean send(long unique, int code, ByteBuffer body) {
    int size = OUT_HEADER_SIZE + body.capacity();
    byte[] bytes = new byte[size];
    ByteBuffer.wrap(bytes)
        .order(ByteOrder.LITTLE_ENDIAN)
        .putInt(size)
        .putInt(code)
        .putLong(unique)
        .put(body.duplicate().clear());
    try {
      return Io.write(fd, bytes, 0, size) == size;
    } catch (ErrnoException e) {
      // The request or the node is no longer there, so nobody needs the message.
      return false;
    }
  }

  /** Only before any thread serves: it lets libfuse's own close end the connection. */
  void abandon() {
    fd.close();
  }
}
