package whofs.process;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.linux.Directories;
import whofs.linux.ErrnoException;
import whofs.linux.Posix;

/** Finds the address of the ssh or Samba client that a process works for. */
final class Clients {
  /** These fork a process for each connection. Newer Samba adds the address to the name. */
  private static final Pattern SERVER = Pattern.compile("sshd(-session)?|smbd(\\[.*)?");

  /** Anyone may have attached to these since the login that started them. */
  private static final Set<String> MULTIPLEXERS = Set.of("tmux: server", "screen");

  private static final Pattern VARIABLE =
      Pattern.compile("(?:^|\0)SSH_CONNECTION=([0-9a-fA-F.:]{2,45})[ %]");
  private static final int MAX_ENVIRONMENT = 64 << 10;

  // The columns of /proc/net/tcp
  private static final int LOCAL = 0;
  private static final int REMOTE = 1;
  private static final int STATE = 2;
  private static final int INODE = 8;
  private static final String LISTEN = "0A";

  /** By the sockets that a process holds, its client. The table of connections is slow to read. */
  private static final Map<List<String>, Optional<String>> KNOWN =
      Collections.synchronizedMap(new LruMap<>(1024));

  private Clients() {}

  /**
   * Asks the connection of the nearest server among the process and its ancestors, which a user
   * cannot forge. Without access to it, or once the server has exited, sshd's variable in the
   * environment is all there is.
   */
  static @Nullable String of(int pid, String comm, List<Identity.Parent> parents) {
    List<Identity.Parent> line = new ArrayList<>(parents);
    line.add(0, new Identity.Parent(pid, comm, Event.UNKNOWN, null, null, null));
    if (line.stream().anyMatch(each -> MULTIPLEXERS.contains(each.comm()))) {
      return null;
    }
    for (Identity.Parent server :
        line.stream().dropWhile(each -> !isServer(each)).takeWhile(Clients::isServer).toList()) {
      Optional<String> client = clientOf(server.pid());
      if (client.isPresent()) {
        return client.get();
      }
    }
    // A server's own environment tells who started it.
    String environment = isServer(line.get(0)) ? null : Proc.read(pid, "environ", MAX_ENVIRONMENT);
    Matcher variable = VARIABLE.matcher(Objects.requireNonNullElse(environment, ""));
    return variable.find() ? variable.group(1) : null;
  }

  private static boolean isServer(Identity.Parent process) {
    return SERVER.matcher(process.comm()).matches();
  }

  private static Optional<String> clientOf(int pid) {
    Map<Integer, String> inodes = new TreeMap<>();
    try {
      for (Directories.Entry entry : Directories.list(Proc.path(pid, "fd"))) {
        String link = Proc.link(pid, "fd/" + entry.name());
        if (link != null && link.startsWith("socket:[")) {
          inodes.put(Integer.valueOf(entry.name()), link.replaceAll("\\D", ""));
        }
      }
    } catch (ErrnoException e) {
      return Optional.empty();
    }
    return KNOWN.computeIfAbsent(
        List.copyOf(inodes.values()),
        sockets ->
            firstAccepted(
                sockets,
                Objects.requireNonNullElse(Proc.read(pid, "net/tcp"), "")
                    + Objects.requireNonNullElse(Proc.read(pid, "net/tcp6"), "")));
  }

  /**
   * The peer of the first of these sockets that another process's listener has accepted. A
   * listener's own connections do not count: the master holds each for a moment, and a session's
   * are those of a forwarded port.
   *
   * @param table the text of /proc/net/tcp and tcp6
   */
  static Optional<String> firstAccepted(List<String> inodes, String table) {
    Set<String> ports = new HashSet<>();
    Map<Integer, String[]> own = new TreeMap<>();
    for (String line : table.split("\n", -1)) {
      String[] columns = line.substring(line.indexOf(':') + 1).strip().split(" +", -1);
      if (columns.length > INODE && columns[STATE].equals(LISTEN)) {
        ports.add(portOf(columns[LOCAL]));
      }
      if (columns.length > INODE && inodes.contains(columns[INODE])) {
        own.put(inodes.indexOf(columns[INODE]), columns);
      }
    }
    own.values().stream()
        .filter(columns -> columns[STATE].equals(LISTEN))
        .forEach(columns -> ports.remove(portOf(columns[LOCAL])));
    return own.values().stream()
        .filter(columns -> ports.contains(portOf(columns[LOCAL])))
        .findFirst()
        .map(columns -> addressOf(columns[REMOTE]));
  }

  private static String portOf(String endpoint) {
    return endpoint.substring(endpoint.indexOf(':'));
  }

  /** The kernel prints an address as 32-bit words in the machine's byte order. */
  private static String addressOf(String endpoint) {
    byte[] bytes = new byte[endpoint.indexOf(':') / 2];
    ByteBuffer words = ByteBuffer.wrap(bytes).order(ByteOrder.nativeOrder());
    for (int at = 0; at < 2 * bytes.length; at += 8) {
      words.putInt(HexFormat.fromHexDigits(endpoint, at, at + 8));
    }
    // A listener on IPv6 gives an IPv4 client a mapped address.
    return Posix.addressText(bytes).replaceFirst("^::ffff:(?=.*\\.)", "");
  }
}
