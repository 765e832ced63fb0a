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
 * A server's socket, as the kernel lists it. Anyone can choose such a name, so it is only a claim.
 *
 * @param device that of its mount; 0 for a watch
 * @param started the monotonic clock at the server's start
 * @param links how its listening and accepted ends show among a process's descriptors
 * @param namespacePid a process in its network namespace; 0 if that is this one
 */
public record ControlSocket(
    String name, long uid, long device, long started, Set<String> links, int namespacePid) {
  /** Releases that know of no watches do not look for the second. */
  private static final String OF_MOUNT = "@whofs/";

  private static final String OF_WATCH = "@whofs-watch/";
  private static final Pattern NAME =
      Pattern.compile("@whofs(?:-watch)?/(\\d{1,10})/(\\d{1,18})/(\\d{1,18})");

  /** One user must not be able to use up a command's descriptors. */
  private static final int MAX_PER_OTHER_USER = 64;

  /** The clock makes the name too hard to guess for another user to take it first. */
  static String newName(long uid, long device) {
    return (device == 0 ? OF_WATCH : OF_MOUNT) + uid + "/" + device + "/" + System.nanoTime();
  }

  /** Every user's mounts. */
  static List<ControlSocket> all() {
    return find(OF_MOUNT);
  }

  static List<ControlSocket> ofWatches() {
    return find(OF_WATCH);
  }

  Fd connect() throws ErrnoException {
    return namespacePid == 0
        ? UnixSockets.connect(name, UnixSockets.SOCK_STREAM | Flags.O_NONBLOCK, Duration.ZERO)
        : UnixSockets.connectBeside(namespacePid, name, UnixSockets.SOCK_STREAM);
  }

  /**
   * An abstract name holds only within a network namespace, and a server of these mounts may be in
   * another.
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
   * Tells whether a server's device number still stands for its mount. A server can outlast its
   * mount, and the kernel gives the number to the very next filesystem.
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

    /** Only the same user's later socket counts, as anyone can make one under their own uid. */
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

  /** One request to one server. No step of it waits, so many can share one time limit. */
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

    /** Asks all at once, and returns the outcomes in the same order. */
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

    /** Returns whether there is nothing more to wait for. */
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

    /** A stopped server gets no request, which it would carry out whenever it was continued. */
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
