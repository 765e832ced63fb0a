package whofs.control;

import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Posix;
import whofs.linux.UnixSockets;
import whofs.process.Proc;

/**
 * A server's socket, as the kernel lists it. Anyone can choose such a name, so it is only a claim.
 *
 * @param device that of its mount; 0 for a watch
 * @param started the monotonic clock at the server's start
 * @param links how its listening and accepted ends show among a process's descriptors
 * @param beside a process in its network namespace; 0 if that is this one
 */
public record ControlSocket(
    String name, long uid, long device, long started, Set<String> links, int beside) {
  /** Releases that know of no watches do not look for the second. */
  private static final String OF_MOUNT = "@whofs/";

  private static final String OF_WATCH = "@whofs-watch/";
  private static final Pattern NAME =
      Pattern.compile("@whofs(?:-watch)?/(\\d{1,10})/(\\d{1,18})/(\\d{1,18})");

  /** One user must not be able to use up a command's descriptors. */
  private static final int MAX_PER_STRANGER = 64;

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
    return beside == 0
        ? UnixSockets.connect(name, UnixSockets.SOCK_STREAM | Flags.O_NONBLOCK, Duration.ZERO)
        : UnixSockets.connectBeside(beside, name, UnixSockets.SOCK_STREAM);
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
                    || counts.merge(socket.uid, 1, Integer::sum) <= MAX_PER_STRANGER)
        .toList();
  }

  private static void addAll(
      Map<String, ControlSocket> byName,
      String prefix,
      List<UnixSockets.Named> sockets,
      int beside) {
    for (UnixSockets.Named socket : sockets) {
      Matcher name = NAME.matcher(socket.name());
      if (socket.name().startsWith(prefix) && name.matches()) {
        long uid = Long.parseLong(name.group(1));
        long device = Long.parseLong(name.group(2));
        long started = Long.parseLong(name.group(3));
        ControlSocket found =
            new ControlSocket(socket.name(), uid, device, started, new HashSet<>(), beside);
        byName
            .computeIfAbsent(socket.name(), unused -> found)
            .links
            .add("socket:[" + socket.inode() + "]");
      }
    }
  }
}
