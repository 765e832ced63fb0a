package whofs.source;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.linux.ContainerRoots;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Stat;
import whofs.text.PathNames;

/**
 * Something to watch: a directory with all below it, or one name in a directory.
 *
 * @param directory an absolute path without symlinks
 */
public record WatchTarget(String directory, @Nullable String name) {

  /**
   * The result of resolving a path, as the targets that have to be watched for it.
   *
   * @param links the symlinks that resolution followed, any of which may be replaced
   * @param end the file that the path resolves to, or else its first missing component
   * @param realPath the path without symlinks, even if it does not exist
   */
  public record ResolvedPath(
      List<WatchTarget> links, WatchTarget end, boolean exists, String realPath) {
    /** Whether the path resolves to a directory, which is then watched recursively. */
    public boolean isTree() {
      return end.name() == null;
    }

    /**
     * The symlinks outside /proc. The kernel sends no notification when a link in /proc changes.
     */
    List<WatchTarget> watchableLinks() {
      return links.stream().filter(link -> !isInProc(link.directory())).toList();
    }

    private static boolean isInProc(String path) {
      return PathNames.isWithin(path, PathNames.join(ContainerRoots.rootOf(path), "proc"));
    }
  }

  public String path() {
    return name == null ? directory : PathNames.join(directory, name);
  }

  /** Resolves an absolute path one component at a time. The path need not exist. */
  public static ResolvedPath resolve(String path) {
    List<WatchTarget> links = new ArrayList<>();
    Deque<String> names = new ArrayDeque<>(List.of(path.split("/", -1)));
    String reached = "/";
    while (!names.isEmpty()) {
      String name = names.pop();
      String root = ContainerRoots.rootOf(reached);
      String next =
          name.equals("..") && reached.equals(root) ? root : PathNames.resolve(reached, name);
      WatchTarget target = new WatchTarget(reached, name);
      try {
        if (name.equals("root") && reached.matches("/proc/\\d+")) {
          // A symlink can lead here too.
          ContainerRoots.add(PathNames.name(reached));
        }
        Stat stat = Fd.CWD.stat(next);
        if (stat.type() == Stat.S_IFLNK && links.size() < Fd.MAX_SYMLINKS) {
          String text = Fd.CWD.readLink(next);
          links.add(target);
          List<String> ahead = new ArrayList<>(List.of(text.split("/", -1)));
          Collections.reverse(ahead);
          ahead.forEach(names::push);
          reached = text.startsWith("/") ? root : reached;
        } else if (stat.isDirectory()) {
          reached = next;
        } else {
          return new ResolvedPath(links, target, names.stream().allMatch(String::isEmpty), next);
        }
      } catch (ErrnoException e) {
        String rest = String.join("/", names).replaceFirst("^/+", "");
        return new ResolvedPath(links, target, false, PathNames.resolve(next, rest));
      }
    }
    return new ResolvedPath(links, new WatchTarget(reached, null), true, reached);
  }
}
