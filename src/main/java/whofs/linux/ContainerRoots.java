package whofs.linux;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import whofs.linux.MountTable.Mount;
import whofs.text.PathNames;

/**
 * The roots of other mount namespaces, such as a container's, that the user's paths lead into. Each
 * has the form /proc/PID/root.
 *
 * <p>The kernel shows that name as a symlink to "/", and gives the files below it the paths that
 * they have in their namespace. Both would lead to this machine's files of the same names. So for a
 * root that has been added here, {@link Fd} treats the name as a directory and gives paths that
 * start with it, and {@link MountTable} lists the namespace's mounts below it.
 */
public final class ContainerRoots {
  /** The namespace of each root, as its link in /proc names it. */
  private static final Map<String, String> ROOTS = new ConcurrentHashMap<>();

  private ContainerRoots() {}

  /** Adds a process's root, and returns whether it is in another mount namespace. */
  public static boolean add(String pid) throws ErrnoException {
    String namespace = Fd.CWD.readLink("/proc/" + pid + "/ns/mnt");
    boolean isOther = !namespace.equals(Fd.CWD.readLink("/proc/self/ns/mnt"));
    if (isOther) {
      ROOTS.putIfAbsent("/proc/" + pid + "/root", namespace);
    }
    return isOther;
  }

  /** Whether a path lies in a root whose process has exited, or has left its namespace. */
  public static boolean isGone(String path) {
    String root = rootOf(path);
    try {
      return !root.equals("/")
          && !Fd.CWD.readLink(PathNames.parent(root) + "/ns/mnt").equals(ROOTS.get(root));
    } catch (ErrnoException e) {
      return e.isMissing() || e.isPermissionDenied();
    }
  }

  /**
   * The working directory below /proc/PID/root, if it is on a mount that only another namespace
   * has, as after a cd to such a path. The pid is the first of these that has that mount.
   */
  public static @Nullable String workingDirectory(Supplier<List<Integer>> pids)
      throws ErrnoException {
    int mount = CachedStat.of(".").mountId();
    if (mountsOf("/proc/self/root").withId(mount) != null) {
      return null;
    }
    for (int pid : pids.get()) {
      String root = "/proc/" + pid + "/root";
      if (mountsOf(root).withId(mount) != null) {
        return PathNames.rebase(Fd.CWD.readLink("/proc/self/cwd"), Fd.CWD.readLink(root), root);
      }
    }
    return null;
  }

  public static boolean isEmpty() {
    return ROOTS.isEmpty();
  }

  /** The root that an absolute path lies in: one of those added, or else "/". */
  public static String rootOf(String path) {
    return ROOTS.keySet().stream()
        .filter(root -> PathNames.isWithin(path, root))
        .findFirst()
        .orElse("/");
  }

  /** Adds a slash to a root, so that a call which follows no final symlink still enters it. */
  static String entered(String path) {
    return ROOTS.containsKey(path) ? path + "/" : path;
  }

  /** Puts its root before the path that the kernel shows for a file in another namespace. */
  static String pathOf(Fd file, String shown) throws ErrnoException {
    for (String root : ROOTS.keySet()) {
      if (mountsOf(root).withId(CachedStat.of(file.procPath()).mountId()) != null) {
        return PathNames.rebase(shown, Fd.CWD.readLink(root), root);
      }
    }
    return shown;
  }

  static MountTable addMountsTo(MountTable own) {
    List<Mount> all = new ArrayList<>(own.mounts());
    for (String root : ROOTS.keySet()) {
      Mount proc = own.containing(root);
      MountTable inner = mountsOf(root);
      for (Mount mount : inner.mounts()) {
        all.add(
            new Mount(
                mount.id(),
                proc != null && inner.isTopLevel(mount) ? proc.id() : mount.parentId(),
                mount.device(),
                mount.root(),
                PathNames.rebase(mount.point(), "/", root),
                mount.type(),
                mount.source(),
                mount.options()));
      }
    }
    return new MountTable(all);
  }

  private static MountTable mountsOf(String root) {
    try {
      return MountTable.parse(Io.readFile(PathNames.parent(root) + "/mountinfo"));
    } catch (ErrnoException e) {
      // The process has exited.
      return MountTable.parse("");
    }
  }
}
