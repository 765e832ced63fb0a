package whofs.control;

import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import whofs.linux.UnixSockets;

/**
 * A server's socket, as the kernel lists it. Anyone can choose such a name, so it is only a claim.
 *
 * @param started the monotonic clock at the server's start
 * @param links how its listening and accepted ends show among a process's descriptors
 */
public record ControlSocket(String name, long uid, long device, long started, Set<String> links) {
  private static final String PREFIX = "@whofs/";
  private static final Pattern NAME =
      Pattern.compile(PREFIX + "(\\d{1,10})/(\\d{1,18})/(\\d{1,18})");

  /** The clock makes the name too hard to guess for another user to take it first. */
  static String newName(long uid, long device) {
    return PREFIX + uid + "/" + device + "/" + System.nanoTime();
  }

  /** Every user's. */
  static List<ControlSocket> all() {
    Map<String, ControlSocket> byName = new LinkedHashMap<>();
    for (UnixSockets.Named socket : UnixSockets.named()) {
      Matcher name = NAME.matcher(socket.name());
      if (name.matches()) {
        byName.putIfAbsent(
            socket.name(),
            new ControlSocket(
                socket.name(),
                Long.parseLong(name.group(1)),
                Long.parseLong(name.group(2)),
                Long.parseLong(name.group(3)),
                new HashSet<>()));
        byName.get(socket.name()).links.add("socket:[" + socket.inode() + "]");
      }
    }
    return List.copyOf(byName.values());
  }
}
