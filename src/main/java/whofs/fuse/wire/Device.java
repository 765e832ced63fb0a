package whofs.fuse.wire;

import java.time.Duration;
import java.util.List;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.linux.Memory;
import whofs.linux.Scratch;

/** The mount's connection to the kernel: its descriptor of /dev/fuse. */
public final class Device {
  // enum fuse_notify_code
  private static final int NOTIFY_INVAL_INODE = 2;
  private static final int NOTIFY_STORE = 4;
  private static final int NOTIFY_PRUNE = 9;

  private static final long NO_PAGES = -1;

  private static final int IOC_BACKING_OPEN = 0x4010E501;
  private static final int IOC_BACKING_CLOSE = 0x4004E502;

  private final Fd fd;

  /** What an attempt to read a request gives. */
  public enum ReadResult {
    REQUEST,
    NOTHING_YET,
    /** The mount is gone, and its last file closed. */
    ENDED
  }

  public Device(Fd fd) throws ErrnoException {
    // A child process that inherited the descriptor would make a dead mount hang instead of fail.
    fd.closeOnExec();
    // Use a duplicate: libfuse closes its descriptor at the end, and a late thread must not use
    // whatever file gets that number next.
    this.fd = fd.duplicate();
    fd.setStatusFlags(Flags.O_NONBLOCK);
  }

  /** Reads one request, without blocking. */
  public ReadResult receive(Message into) {
    long result = Io.tryRead(fd, into.address(), Message.CAPACITY);
    if (result > 0) {
      return ReadResult.REQUEST;
    }
    return result == -Errno.ENODEV || result == -Errno.ECONNABORTED
        ? ReadResult.ENDED
        : ReadResult.NOTHING_YET;
  }

  public boolean hasRequest() {
    return Io.await(Duration.ZERO, Io.POLLIN, fd) != 0;
  }

  /** Whether the kernel has ended the connection. */
  public boolean isDisconnected() {
    return Io.isHungUp(fd);
  }

  public void awaitRequest() {
    Io.await(Duration.ofDays(1), Io.POLLIN, fd);
  }

  /**
   * Sends a reply, and returns whether the kernel was still waiting for it. The kernel accepts only
   * the first reply to a request.
   */
  public boolean reply(long unique, Reply reply) {

    try {
      return Io.write(fd, reply.addressTo(unique), reply.length()) == reply.length();
    } catch (ErrnoException e) {
      // The request or the node is no longer there, so nobody needs the message.
      return false;
    }
  }

  /** Answers a request with an errno, or with 0 for a plain success. */
  public void answer(long unique, int errno) {
    reply(unique, Reply.failure(errno));
  }

  /**
   * Registers a backing file for passthrough, with this thread's credentials. Returns the id to put
   * in replies to opens. Needs CAP_SYS_ADMIN.
   */
  public int registerBacking(Fd file) throws ErrnoException {
    long map = Scratch.zeroedStruct();
    Memory.putInt(map, file.number());
    return (int) Io.control(fd, IOC_BACKING_OPEN, map);
  }

  /** Ends a registration of {@link #registerBacking}. Needs CAP_SYS_ADMIN. */
  public void unregisterBacking(int id) throws ErrnoException {
    Memory.putInt(Scratch.zeroedStruct(), id);
    Io.control(fd, IOC_BACKING_CLOSE, Scratch.struct());
  }

  /**
   * Invalidates a node's cached attributes. The kernel also ignores the attributes in each reply
   * that is under way. Returns false if the kernel no longer has the node.
   */
  public boolean expireAttributes(long nodeId) {
    return expirePages(nodeId, NO_PAGES, 0);
  }

  /**
   * Has the kernel write back the dirty pages of a range and drop all its pages. A length of 0
   * reaches to the end of the file. It can block until other requests have been served.
   */
  public boolean expirePages(long nodeId, long offset, long length) {
    return reply(0, new Reply(NOTIFY_INVAL_INODE).putLong(nodeId).putLong(offset).putLong(length));
  }

  /**
   * Raises a node's size to at least {@code size}, and changes no cached byte. It can block until a
   * READ has been served.
   *
   * <p>No notification does only that. One that stores the file's last byte raises the size first
   * and copies afterwards ({@code fuse_notify_store}), so the byte is made unreadable. A real byte
   * could undo a newer store to a mapping, and the kernel ignores a notification with none.
   */
  public void growTo(long nodeId, long size) {
    Reply notice = new Reply(NOTIFY_STORE).putLong(nodeId).putLong(size - 1);
    notice.putInt(/* bytes */ 1).putInt(/* padding */ 0).put(new byte[1]);
    try {
      Io.writeWithUnreadableByte(fd, notice.addressTo(0), notice.length() - 1);
    } catch (ErrnoException e) {
      // EFAULT is the expected end.
    }
  }

  /**
   * Has the kernel forget those of these nodes that are not in use. Pass a few thousand ids at
   * most.
   */
  public void prune(List<Long> nodeIds) {
    Reply notice = new Reply(NOTIFY_PRUNE);
    notice.putLong(nodeIds.size()).putLong(0);
    nodeIds.forEach(notice::putLong);
    reply(0, notice);
  }

  /**
   * Closes the duplicate descriptor, so that libfuse's own close ends the connection. Call it only
   * before any thread serves requests.
   */
  public void abandon() {
    fd.close();
  }
}
