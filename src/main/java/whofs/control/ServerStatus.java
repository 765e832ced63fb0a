package whofs.control;

import java.util.HashMap;
import java.util.Map;
import whofs.holders.ServedMount;

/**
 * What a server says of itself. On the wire it is NUL-separated {@code key=value} pairs, and
 * unknown keys are ignored, so that a command can talk to a server of another release.
 */
public record ServerStatus(
    ServedMount served, boolean draining, String log, long logged, long lost) {
  public String state() {
    return draining ? "draining" : "mounted";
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
        "lost=" + lost);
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
        Long.parseLong(fields.get("lost")));
  }
}
