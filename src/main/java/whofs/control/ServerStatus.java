package whofs.control;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import whofs.holders.ServedMount;

/**
 * What a server says of itself. On the wire it is NUL-separated {@code key=value} pairs, and
 * unknown keys are ignored, so that a command can talk to a server of another release.
 *
 * @param watched the paths of a watch, which has no mount; empty for a mount
 */
public record ServerStatus(
    ServedMount served,
    boolean draining,
    String log,
    long logged,
    long lost,
    List<String> watched) {
  String state() {
    return !watched.isEmpty() ? "watching" : draining ? "draining" : "mounted";
  }

  String encode() {
    return String.join(
            "\0",
            "path=" + served.path(),
            "device=" + served.device(),
            "tree=" + served.treeFd(),
            "state=" + state(),
            "log=" + log,
            "logged=" + logged,
            "lost=" + lost)
        + IntStream.range(0, watched.size())
            .mapToObj(i -> "\0watched" + i + "=" + watched.get(i))
            .collect(Collectors.joining());
  }

  /** The pid comes from the kernel, not the message. Throws IllegalArgumentException for junk. */
  static ServerStatus decode(String message, int pid) {
    Map<String, String> fields = new HashMap<>();
    for (String pair : message.split("\0", -1)) {
      String[] parts = pair.split("=", 2);
      fields.put(parts[0], parts[parts.length - 1]);
    }
    String path = fields.getOrDefault("path", "");
    if (!path.startsWith("/")) {
      throw new IllegalArgumentException("no path");
    }
    return new ServerStatus(
        new ServedMount(
            path, Long.parseLong(fields.get("device")), pid, Integer.parseInt(fields.get("tree"))),
        "draining".equals(fields.get("state")),
        fields.getOrDefault("log", ""),
        Long.parseLong(fields.get("logged")),
        Long.parseLong(fields.get("lost")),
        IntStream.iterate(0, i -> fields.containsKey("watched" + i), i -> i + 1)
            .mapToObj(i -> fields.getOrDefault("watched" + i, ""))
            .toList());
  }
}
