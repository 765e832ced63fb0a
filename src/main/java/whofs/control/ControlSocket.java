package whofs.control;

import java.io.ByteArrayOutputStream;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import whofs.error.Debug;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.linux.MountTable.Mount;
import whofs.linux.Posix;
import whofs.linux.Threads;
import whofs.linux.UnixSockets;
import whofs.linux.UnixSockets.Named;
import whofs.process.Proc;
import whofs.process.ProcessStatus;
import whofs.text.Names;

/**
 * A server's abstract socket, as listed in /proc/net/unix. Any user can bind such a name, so the
 * values in the name are unverified.
 *
 * @param device the device number of the server's mount; 0 for a watch
 * @param started the monotonic clock at the server's start
 * @param links the targets in /proc/PID/fd, as in {@code socket:[123]}, of the listening socket and
 *     its accepted connections
 * @param namespacePid a process in the socket's network namespace; 0 if that is this process's
 *     namespace
 */
public record ControlSocket(
    String name, long uid, long device, long started, Set<String> links, int namespacePid) {
  /**
   * Mounts and watches have different prefixes, so that releases from before background watches
   * find only the mounts.
   */
  private static final String OF_MOUNT = "@whofs/";

  private static final String OF_WATCH = "@whofs-watch/";
  private static final Pattern NAME =
      Pattern.compile("@whofs(?:-watch)?/(\\d{1,10})/(\\d{1,18})/(\\d{1,18})");

  /**
   * Limits the sockets taken from each other user, who could otherwise use up this command's
   * descriptors.
   */
  private static final int MAX_PER_OTHER_USER = 64;

  /**
   * Makes the name of a new socket. The clock in it makes the name too hard to guess for another
   * user to bind it first.
   */
  static String newName(long uid, long device) {
    return (device == 0 ? OF_WATCH : OF_MOUNT) + uid + "/" + device + "/" + System.nanoTime();
  }

  /** The sockets of every user's mounts. */
  static List<ControlSocket> all() {
    return find(OF_MOUNT);
  }

  static List<ControlSocket> ofWatches() {
    return find(OF_WATCH);
  }

  Fd connect() throws ErrnoException {
    return namespacePid == 0
        ? UnixSockets.connect(name, UnixSockets.SOCK_STREAM | Flags.O_NONBLOCK, Duration.ZERO)
        : UnixSockets.connectInNamespaceOf(namespacePid, name, UnixSockets.SOCK_STREAM);
  }

  /**
   * Lists the sockets whose names have this prefix. Abstract names are per network namespace, so
   * root also searches the network namespaces of the whofs processes in this mount namespace.
   */
  private static List<ControlSocket> find(String prefix) {
    Map<String, ControlSocket> byName = new LinkedHashMap<>();
    addAll(byName, prefix, UnixSockets.named(), 0);
    Set<String> namespaces =
        new HashSet<>(Set.of(String.valueOf(Proc.link(Posix.pid(), "ns/net"))));
    String mounts = Proc.link(Posix.pid(), "ns/mnt");
    for (int pid : Posix.isRoot() ? Proc.pids() : List.<Integer>of()) {
      if ("whofs".equals(Proc.comm(pid))
          && Objects.equals(mounts, Proc.link(pid, "ns/mnt"))
          && namespaces.add(String.valueOf(Proc.link(pid, "ns/net")))) {
        String table = Objects.requireNonNullElse(Proc.read(pid, "net/unix"), "");
        addAll(byName, prefix, UnixSockets.parse(table), pid);
      }
    }
    Map<Long, Integer> counts = new HashMap<>();
    return byName.values().stream()
        .filter(
            socket ->
                socket.uid == Posix.uid()
                    || counts.merge(socket.uid, 1, Integer::sum) <= MAX_PER_OTHER_USER)
        .toList();
  }

  private static void addAll(
      Map<String, ControlSocket> byName, String prefix, List<Named> sockets, int namespacePid) {
    for (Named socket : sockets) {
      Matcher name = NAME.matcher(socket.name());
      if (socket.name().startsWith(prefix) && name.matches()) {
        long uid = Long.parseLong(name.group(1));
        long device = Long.parseLong(name.group(2));
        long started = Long.parseLong(name.group(3));
        ControlSocket found =
            new ControlSocket(socket.name(), uid, device, started, new HashSet<>(), namespacePid);
        byName
            .computeIfAbsent(socket.name(), unused -> found)
            .links
            .add("socket:[" + socket.inode() + "]");
      }
    }
  }

  /**
   * Checks whether a server's device number still belongs to its mount. A server can outlive its
   * mount, and the kernel (get_anon_bdev) gives the freed number to the very next filesystem.
   */
  static final class DeviceNumbers {
    private final List<ControlSocket> sockets = ControlSocket.all();
    private final List<Mount> mounts = new ArrayList<>();

    /** Reads the mounts of every namespace that this user can see. */
    DeviceNumbers() {
      Set<String> namespaces = new HashSet<>();
      for (int pid : Proc.pids()) {
        String namespace = Proc.link(pid, "ns/mnt");
        if (namespace != null && namespaces.add(namespace)) {
          mounts.addAll(Proc.mounts(pid).mounts());
        }
      }
    }

    /**
     * Whether the number now belongs to a later server or to another filesystem. Only a later
     * socket of the same user counts, since anyone can bind such a name under their own uid.
     */
    boolean isReused(ControlSocket server) {
      return sockets.stream()
              .filter(other -> other.device() == server.device() && other.uid() == server.uid())
              .anyMatch(other -> other.started() > server.started())
          || isOtherFilesystem(server);
    }

    boolean isOtherFilesystem(ControlSocket server) {
      return mounts.stream()
          .filter(mount -> mount.device() == server.device())
          .anyMatch(mount -> !mount.isWhofs() || mount.fuseOwner() != server.uid());
    }
  }

  /** One request to one server. No step blocks, so many requests can share one timeout. */
  static final class Exchange {
    private static final int MAX_REPLY = 1 << 20;
    private static final int CHUNK = 4096;
    private static final Duration POLL = Duration.ofMillis(2);

    private final ControlSocket socket;
    private final String request;
    private final ByteArrayOutputStream received = new ByteArrayOutputStream();
    private @Nullable Fd connection;
    private int pid;
    private boolean silent = true;
    private @Nullable String reply;

    /**
     * How a request ended.
     *
     * @param pid the server's pid, from SO_PEERCRED; known whenever there is a reply
     * @param reply null if the server is silent, has just exited, or is no server at all
     * @param isSilent whether a process listens on the socket, but is stopped or did not reply in
     *     time
     */
    record Outcome(ControlSocket socket, int pid, @Nullable String reply, boolean isSilent) {}

    private Exchange(ControlSocket socket, String request) {
      this.socket = socket;
      this.request = request;
    }

    /** Sends the request to all sockets at once, and returns the outcomes in the same order. */
    static List<Outcome> withAll(List<ControlSocket> sockets, String request, Duration timeout) {
      List<Exchange> all = sockets.stream().map(socket -> new Exchange(socket, request)).toList();
      List<Exchange> pending = new ArrayList<>(all);
      pending.removeIf(Exchange::advance);
      long start = System.nanoTime();
      while (!pending.isEmpty() && System.nanoTime() - start < timeout.toNanos()) {
        Threads.pause(POLL);
        pending.removeIf(Exchange::advance);
      }
      all.forEach(Exchange::disconnect);
      return all.stream()
          .map(each -> new Outcome(each.socket, each.pid, each.reply, each.silent))
          .toList();
    }

    /** Takes the next step that does not block. Returns whether the exchange is over. */
    private boolean advance() {
      try {
        return connection == null ? !send() : receive(connection);
      } catch (ErrnoException e) {
        // EAGAIN means that the reply has yet to come, or that the server's backlog is full.
        silent = e.is(Errno.EAGAIN);
        if (!silent) {
          Debug.note("no answer from " + socket.name() + ": " + e.getMessage());
        }
        return !silent;
      }
    }

    /**
     * Connects and sends the request. Returns false without sending if the server is stopped, since
     * it would carry the request out at some later SIGCONT.
     */
    private boolean send() throws ErrnoException {
      Fd opened = socket.connect();
      connection = opened;
      UnixSockets.Peer peer = UnixSockets.peer(opened);
      if (peer.uid() != socket.uid()) {
        throw new ErrnoException(Errno.EPERM);
      }
      pid = peer.pid();
      ProcessStatus status = ProcessStatus.of(pid);
      if (status != null && !status.canRun()) {
        return false;
      }
      Io.writeText(opened, request);
      return true;
    }

    private boolean receive(Fd from) throws ErrnoException {
      byte[] chunk = new byte[CHUNK];
      int size;
      do {
        size = Io.read(from, chunk, 0, CHUNK);
        received.write(chunk, 0, size);
      } while (size > 0 && received.size() < MAX_REPLY);
      silent = false;
      reply = Names.decode(received.toByteArray());
      return true;
    }

    private void disconnect() {
      if (connection != null) {
        connection.close();
      }
    }
  }
}
