package whofs.linux;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import whofs.error.UserError;
import whofs.text.Names;

/** Unix sockets. A name that starts with {@code @} is abstract: it leaves nothing on any disk. */
public final class UnixSockets {
  public static final int SOCK_STREAM = 1;
  public static final int SOCK_DGRAM = 2;

  static final int SOL_SOCKET = 1;

  static final int AF_UNIX = 1;
  private static final int SO_PEERCRED = 17;
  private static final int SO_RCVTIMEO = 20;
  private static final int SO_SNDTIMEO = 21;
  private static final int BACKLOG = 16;

  // struct sockaddr_un
  private static final int SUN_PATH = 2;
  private static final int SUN_PATH_SIZE = 108;

  // struct ucred
  private static final int UCRED_UID = 4;
  private static final int UCRED_SIZE = 12;

  // The columns of /proc/net/unix
  private static final int INODE_COLUMN = 6;
  private static final int NAME_COLUMN = 7;

  /** The process at the other end, as the kernel reports it (SO_PEERCRED). */
  public record Peer(int pid, long uid) {}

  /** A line of /proc/net/unix. The name is empty if the socket is not bound. */
  public record Named(String name, long inode) {}

  private UnixSockets() {}

  public static Fd listen(String name) throws ErrnoException {
    Fd socket =
        new Fd(Syscall.SOCKET.call(AF_UNIX, SOCK_STREAM | Flags.O_CLOEXEC | Flags.O_NONBLOCK));
    withAddress(Syscall.BIND, socket, name);
    Syscall.LISTEN.call(socket.number(), BACKLOG);
    return socket;
  }

  public static Fd accept(Fd listener, Duration timeout) throws ErrnoException {
    Fd socket = new Fd(Syscall.ACCEPT4.call(listener.number(), 0, 0, Flags.O_CLOEXEC));
    setTimeout(socket, timeout);
    return socket;
  }

  /**
   * Connects to a socket. The timeout also bounds each later read and write; zero means no timeout.
   */
  public static Fd connect(String name, int type, Duration timeout) throws ErrnoException {
    Fd socket = new Fd(Syscall.SOCKET.call(AF_UNIX, type | Flags.O_CLOEXEC));
    setTimeout(socket, timeout);
    withAddress(Syscall.CONNECT, socket, name);
    return socket;
  }

  /**
   * Connects from within another process's network namespace, which needs CAP_SYS_ADMIN. The socket
   * is non-blocking.
   */
  public static Fd connectInNamespaceOf(int pid, String name, int type) throws ErrnoException {
    Fd socket = socketInNamespaceOf(pid, AF_UNIX, type | Flags.O_NONBLOCK, 0);
    withAddress(Syscall.CONNECT, socket, name);
    return socket;
  }

  static Fd socketInNamespaceOf(int pid, int family, int type, int protocol) throws ErrnoException {
    CompletableFuture<Long> made = new CompletableFuture<>();
    try (Fd namespace = Fd.CWD.open("/proc/" + pid + "/ns/net", Flags.O_RDONLY)) {
      // A socket stays in the namespace where it was created, so only a short-lived thread has to
      // call setns.
      Threads.start(
          "whofs-netns",
          () -> {
            long entered = Syscall.SETNS.attempt(namespace.number(), 0, 0, 0, 0);
            made.complete(
                entered < 0
                    ? entered
                    : Syscall.SOCKET.attempt(family, type | Flags.O_CLOEXEC, protocol, 0, 0));
          });
      if (made.join() < 0) {
        throw new ErrnoException((int) -made.join());
      }
    }
    return new Fd(made.join());
  }

  /** The device of the filesystem in which the kernel keeps every socket. */
  public static long device() throws ErrnoException {
    try (Fd socket = new Fd(Syscall.SOCKET.call(AF_UNIX, SOCK_DGRAM | Flags.O_CLOEXEC))) {
      return socket.stat().device();
    }
  }

  public static Peer peer(Fd socket) throws ErrnoException {
    long credentials = Scratch.struct();
    Memory.putInt(credentials + UCRED_SIZE, UCRED_SIZE);
    Syscall.GETSOCKOPT.call(
        socket.number(), SOL_SOCKET, SO_PEERCRED, credentials, credentials + UCRED_SIZE);
    return new Peer(Memory.getInt(credentials), Memory.getUnsignedInt(credentials + UCRED_UID));
  }

  /**
   * The named sockets of this network namespace. An accepted socket repeats its listener's name.
   */
  public static List<Named> named() {
    return listed().stream().filter(socket -> !socket.name().isEmpty()).toList();
  }

  /** All Unix sockets of this network namespace, including those without a name. */
  public static List<Named> listed() {
    try {
      return parse(Io.readFile("/proc/net/unix"));
    } catch (ErrnoException e) {
      throw UserError.failed("cannot read /proc/net/unix: " + e.getMessage() + "; mount /proc");
    }
  }

  /** Parses the text of /proc/net/unix. */
  public static List<Named> parse(String table) {
    List<Named> sockets = new ArrayList<>();
    for (String line : table.split("\n", -1)) {
      String[] columns = line.split(" +", NAME_COLUMN + 1);
      if (columns.length > INODE_COLUMN && columns[INODE_COLUMN].matches("[0-9]{1,18}")) {
        sockets.add(
            new Named(
                columns.length > NAME_COLUMN ? columns[NAME_COLUMN] : "",
                Long.parseLong(columns[INODE_COLUMN])));
      }
    }
    return sockets;
  }

  private static void setTimeout(Fd socket, Duration timeout) throws ErrnoException {
    long timeval = Scratch.struct();
    Memory.putLong(timeval, timeout.toSeconds());
    Memory.putLong(timeval + Long.BYTES, timeout.toNanosPart() / 1000);
    Syscall.SETSOCKOPT.call(socket.number(), SOL_SOCKET, SO_RCVTIMEO, timeval, 2 * Long.BYTES);
    Syscall.SETSOCKOPT.call(socket.number(), SOL_SOCKET, SO_SNDTIMEO, timeval, 2 * Long.BYTES);
  }

  /**
   * Calls bind(2) or connect(2) with the address for a name. Closes the socket if the call fails.
   */
  private static void withAddress(Syscall call, Fd socket, String name) throws ErrnoException {
    byte[] path = Names.encode(name.startsWith("@") ? '\0' + name.substring(1) : name);
    int length = Math.min(path.length, SUN_PATH_SIZE);
    long address = Scratch.zeroedStruct();
    Memory.putShort(address, AF_UNIX);
    Memory.putBytes(address + SUN_PATH, path, 0, length);
    try {
      call.call(socket.number(), address, SUN_PATH + length);
    } catch (ErrnoException e) {
      socket.close();
      throw e;
    }
  }
}
