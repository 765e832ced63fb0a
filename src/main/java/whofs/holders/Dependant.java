package whofs.holders;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;

/**
 * A process or a bind mount that still depends on a server's mount.
 *
 * @param pid {@link Event#UNKNOWN} for a bind mount
 * @param command a shell command that makes it release the mount, safe to show; null if there is
 *     none
 */
public record Dependant(
    int pid,
    @Nullable String comm,
    @Nullable String unit,
    List<Tie> ties,
    @Nullable String command) {

  /** What a process can hold in a mount. */
  public enum Kind {
    DESCRIPTOR("descriptor", "descriptor"),
    MAPPING("mapping", "mapping"),
    PROGRAM("exe", "program"),
    WORKING_DIRECTORY("cwd", "working directory"),
    ROOT_DIRECTORY("root", "root directory"),
    INOTIFY("inotify", "inotify watch in"),
    MOUNT("mount", "copy of the mount at");

    private final String key;
    private final String words;

    Kind(String key, String words) {
      this.key = key;
      this.words = words;
    }

    /** The name of this kind in JSON. */
    public String key() {
      return key;
    }

    static Kind of(Holder holder) {
      return switch (holder.fd()) {
        case "mmap" -> MAPPING;
        case "exe" -> PROGRAM;
        case "cwd" -> WORKING_DIRECTORY;
        case "root" -> ROOT_DIRECTORY;
        case Holder.INOTIFY -> INOTIFY;
        default -> DESCRIPTOR;
      };
    }
  }

  /** One thing that the dependant holds in the mount, and its path. */
  public record Tie(Kind kind, String path) {}

  /**
   * Formats an indented, escaped line. It shows the first tie of each kind, and counts the rest.
   *
   * @param advice the words that lead up to the command
   */
  public String line(String advice) {
    List<String> parts = new ArrayList<>();
    for (Kind kind : Kind.values()) {
      List<Tie> alike = ties.stream().filter(tie -> tie.kind() == kind).toList();
      if (!alike.isEmpty()) {
        String more = alike.size() > 1 ? " and " + (alike.size() - 1) + " more" : "";
        parts.add(kind.words + " " + escape(alike.get(0).path()) + more);
      }
    }
    String process = Holder.process(comm, pid) + (unit == null ? "" : ", " + escape(unit));
    String who = pid == Event.UNKNOWN ? "a bind mount" : process;
    String remedy = command == null ? "" : "; " + advice + ": " + command;
    return "  " + who + ": " + String.join(", ", parts) + remedy;
  }
}
