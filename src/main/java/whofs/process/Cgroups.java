package whofs.process;

import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Finds the systemd unit and the container in the text of a process's /proc cgroup file. */
final class Cgroups {
  private static final Pattern CONTAINER =
      Pattern.compile(
          "[/:-]([0-9a-f]{64})(?:\\.scope)?(?=[/\n]|$)|/lxc(?:\\.payload\\.|/)([^/\n]+)");

  private Cgroups() {}

  /** Returns the outermost unit. Below it, a service or a user may name cgroups as they please. */
  static @Nullable String unit(String cgroups) {
    for (String line : cgroups.split("\n", -1)) {
      if (!line.startsWith("0::") && !line.contains(":name=systemd:")) {
        continue;
      }
      for (String group : line.split("/", -1)) {
        if (group.endsWith(".service") || group.endsWith(".scope")) {
          return group;
        }
      }
    }
    return null;
  }

  /** The id that Docker, containerd, CRI-O and Podman use, or an LXC container's name. */
  static @Nullable String container(String cgroups) {
    Matcher match = CONTAINER.matcher(cgroups);
    if (!match.find()) {
      return null;
    }
    return match.group(1) != null ? match.group(1) : match.group(2);
  }
}
