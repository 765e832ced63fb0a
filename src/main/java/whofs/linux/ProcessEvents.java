package whofs.linux;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** The kernel's stream of forks, execs and exits, from the netlink process connector. */
public final class ProcessEvents {

  private static final int NETLINK_CONNECTOR = 11;
  private static final int SO_RCVBUFFORCE = 33;
  private static final int QUEUE_BYTES = 4 << 20;

  // struct sockaddr_nl
  private static final int NL_GROUPS = 8;
  private static final int SOCKADDR_SIZE = 12;

  // struct nlmsghdr, then struct cn_msg, then a command or a struct proc_event
  private static final int NLMSG_TYPE = 4;
  private static final int NLMSG_DONE = 3;
  private static final int CN_IDX = 16;
  private static final int CN_VAL = 20;
  private static final int CN_LEN = 32;
  private static final int PAYLOAD = 36;
  private static final int CN_PROC = 1;
  private static final int MCAST_LISTEN = 1;
  private static final int TIMESTAMP = PAYLOAD + 8;
  private static final int DATA = PAYLOAD + 16;
  private static final int MESSAGE_LIMIT = 256;

  private static final int FORK = 0x1;
  private static final int EXEC = 0x2;
  private static final int UID = 0x4;
  private static final int GID = 0x40;
  private static final int COMM = 0x200;
  private static final int EXIT = 0x80000000;

  /**
   * Receives the events of each process's main thread. The only event passed on for other threads
   * is a change of uid. Times are on {@link System#nanoTime}'s clock.
   */
  public interface Listener {
    void forked(long time, int pid, int parentPid, boolean byFirstThread);

    void executed(long time, int pid);

    void renamed(long time, int pid, String comm);

    void changedUser(long time, int pid, long uid, boolean byFirstThread);

    void changedGroup(long time, int pid, long gid);

    void exited(long time, int pid);

    /** The socket's buffer overflowed, and the kernel dropped some events. */
    void overflowed();
  }

  private final Fd socket;
  private final long message = Memory.allocate(MESSAGE_LIMIT);

  private ProcessEvents(Fd socket) {
    this.socket = socket;
  }

  /**
   * Subscribes to the events. Returns null without privilege, and inside a container's namespaces.
   */
  public static @Nullable ProcessEvents subscribe() {
    int type = UnixSockets.SOCK_DGRAM | Flags.O_CLOEXEC | Flags.O_NONBLOCK;
    try (Fd socket = new Fd(Syscall.SOCKET.call(UnixSocket.AF_NETLINK, type, NETLINK_CONNECTOR))) {
      // Where the kernel would report nothing useful, it does not acknowledge the request.
      boolean works = requestEvents(socket) && isInFirstPidNamespace();
      return works ? new ProcessEvents(socket.share()) : null;
    } catch (ErrnoException e) {
      return null;
    }
  }

  public static boolean isInFirstPidNamespace() throws ErrnoException {
    // The initial pid namespace has a fixed inode number (PROC_PID_INIT_INO).
    return Fd.CWD.readLink("/proc/self/ns/pid").equals("pid:[4026531836]");
  }

  /** Sends PROC_CN_MCAST_LISTEN, and returns whether the kernel answered. */
  private static boolean requestEvents(Fd socket) throws ErrnoException {
    long struct = Scratch.zeroedStruct();
    Memory.putInt(struct, QUEUE_BYTES);
    Syscall.SETSOCKOPT.call(
        socket.number(), UnixSockets.SOL_SOCKET, SO_RCVBUFFORCE, struct, Integer.BYTES);
    Memory.putInt(struct, UnixSocket.AF_NETLINK);
    Memory.putInt(struct + NL_GROUPS, CN_PROC);
    Syscall.BIND.call(socket.number(), struct, SOCKADDR_SIZE);

    int size = PAYLOAD + Integer.BYTES;
    long request = Scratch.zeroedStruct();
    Memory.putInt(request, size);
    Memory.putShort(request + NLMSG_TYPE, NLMSG_DONE);
    Memory.putInt(request + CN_IDX, CN_PROC);
    Memory.putInt(request + CN_VAL, CN_PROC);
    Memory.putShort(request + CN_LEN, Integer.BYTES);
    Memory.putInt(request + PAYLOAD, MCAST_LISTEN);
    Io.write(socket, request, size);
    return Io.await(Duration.ZERO, Io.POLLIN, socket) != 0;
  }

  public Fd fd() {
    return socket;
  }

  /** Passes every queued event to the listener, without blocking. */
  public void drain(Listener listener) {
    while (true) {
      long length = Io.tryRead(socket, message, MESSAGE_LIMIT);
      if (length == -Errno.ENOBUFS) {
        listener.overflowed();
      } else if (length < 0) {
        return;
      } else {
        deliver(listener);
      }
    }
  }

  private void deliver(Listener listener) {
    int kind = Memory.getInt(message + PAYLOAD);
    long time = Memory.getLong(message + TIMESTAMP);
    // A fork event holds the parent's tid and pid, and then the child's. Every other event starts
    // with the tid and pid of its own thread.
    int subject = kind == FORK ? 2 : 0;
    int pid = field(subject + 1);
    if (field(subject) != pid && kind != UID) {
      return;
    }
    switch (kind) {
      case FORK -> listener.forked(time, pid, field(1), field(0) == field(1));
      case EXEC -> listener.executed(time, pid);
      case COMM ->
          listener.renamed(time, pid, Memory.getString(message + DATA + 2 * Integer.BYTES));
      case UID ->
          listener.changedUser(time, pid, Integer.toUnsignedLong(field(3)), field(0) == pid);
      case GID -> listener.changedGroup(time, pid, Integer.toUnsignedLong(field(3)));
      case EXIT -> listener.exited(time, pid);
      default -> {}
    }
  }

  private int field(int index) {
    return Memory.getInt(message + DATA + (long) index * Integer.BYTES);
  }
}
