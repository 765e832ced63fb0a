package whofs.mount;

import static whofs.text.Escapes.escape;

import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import whofs.error.UserError;
import whofs.linux.ContainerRoots;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.MountTable;
import whofs.process.Proc;
import whofs.source.WatchTarget;
import whofs.source.WatchTarget.ResolvedPath;
import whofs.text.PathNames;

/**
 * The PATH of a command, with symlinks resolved.
 *
 * @param file the one file that was named, if PATH is not the directory itself
 */
public record Target(String directory, @Nullable String file) {
  private static final Pattern THROUGH_A_PROCESS =
      Pattern.compile("(/+proc/+(\\d+)/+(?:task/+\\d+/+)?(?:root|cwd))(/.*)?", Pattern.DOTALL);

  /**
   * For a path like /proc/PID/root/FILE that leads into another mount namespace, returns it in the
   * form that {@link ContainerRoots} describes. If this namespace has the very same files there,
   * returns its path for them, which outlasts the process. Null for any other path.
   */
  private static @Nullable String throughContainer(String given) {
    try {
      String start =
          given.startsWith("/") || given.isEmpty()
              ? null
              : ContainerRoots.workingDirectory(Proc::pids);
      Matcher parts = THROUGH_A_PROCESS.matcher(start == null ? given : start + "/" + given);
      if (!parts.matches() || !ContainerRoots.add(parts.group(2))) {
        return null;
      }
      String path = Fd.realPathOf(parts.group(1)) + Objects.requireNonNullElse(parts.group(3), "");
      ResolvedPath inside = WatchTarget.resolve(path);
      String outside =
          PathNames.rebase(inside.realPath(), ContainerRoots.rootOf(inside.realPath()), "/");
      return isSame(inside, WatchTarget.resolve(outside))
          ? outside
          : path.contains("/..") ? inside.realPath() : PathNames.resolve("/", path);
    } catch (ErrnoException e) {
      // The process has exited, or is another user's. Opening the path fails for the same reason.
      return null;
    }
  }

  private static boolean isSame(ResolvedPath inside, ResolvedPath outside) throws ErrnoException {
    return inside.exists() == outside.exists()
        && Fd.CWD.stat(inside.end().directory()).isSameFile(Fd.CWD.stat(outside.end().directory()))
        && (!inside.exists()
            || Fd.CWD.stat(inside.realPath()).isSameFile(Fd.CWD.stat(outside.realPath())))
        && MountTable.own().below(inside.realPath()).isEmpty();
  }

  /** Resolves a container's symlinks in its own root, where the kernel would use this one's. */
  private static String openable(String given) {
    String path = throughContainer(given);
    return path == null ? given : WatchTarget.resolve(path).realPath();
  }

  public static Target of(String given) {
    try (Fd found = Fd.CWD.open(openable(given), Flags.O_PATH)) {
      String path = found.path();
      if (!path.startsWith("/") || found.stat().links() == 0) {
        throw new ErrnoException(Errno.ENOENT);
      }
      return found.stat().isDirectory()
          ? new Target(path, null)
          : new Target(PathNames.parent(path), path);
    } catch (ErrnoException e) {
      String problem =
          "cannot use "
              + (given.isEmpty() ? "an empty path" : escape(given))
              + ": "
              + e.getMessage();
      if (e.is(Errno.ENOTCONN)) {
        throw UserError.failed(problem + "; clear the dead mount with 'whofs unmount'");
      }
      throw e.isPermissionDenied()
          ? UserError.failed(problem + "; run as its owner or with sudo")
          : UserError.usage(problem + "; name an existing directory or file");
    }
  }

  /**
   * Resolves as much of a path as can be opened, and keeps the rest unchanged. The O_PATH open
   * sends no request to the filesystem mounted at the last component, so the method also works for
   * a dead mount or a deleted file.
   */
  public static String realPathSoFar(String given) {
    if (throughContainer(given) != null) {
      return openable(given);
    }
    try (Fd found = Fd.CWD.open(given, Flags.O_PATH)) {
      return found.path();
    } catch (ErrnoException e) {
      String trimmed = given.replaceFirst("(?<=.)/+$", "");
      if (trimmed.isEmpty() || trimmed.equals(".") || trimmed.equals("/")) {
        throw UserError.usage(
            "cannot use '" + escape(given) + "': " + e.getMessage() + "; give an absolute path");
      }
      String parent = trimmed.contains("/") ? PathNames.parent(trimmed) : ".";
      return PathNames.join(realPathSoFar(parent), PathNames.name(trimmed));
    }
  }

  /** Resolves a path up to the first whofs mount, whose server might never answer a lookup. */
  public static String realPathUpToMount(String given, MountTable table) {
    if (given.isEmpty() || throughContainer(given) != null) {
      return realPathSoFar(given);
    }
    String resolved = given.startsWith("/") ? "/" : realPathSoFar("/proc/self/cwd");
    for (String name : given.split("/", -1)) {
      MountTable.Mount mount = table.containing(resolved);
      String next = PathNames.resolve(resolved, name);
      resolved = mount != null && mount.isWhofs() ? next : realPathSoFar(next);
    }
    return resolved;
  }

  /**
   * Makes a path absolute, leaving its symlinks unresolved. Only the part up to the last ".." is
   * resolved, since the meaning of ".." depends on the symlinks before it.
   */
  public static String absolute(String given) {
    String contained = throughContainer(given);
    if (contained != null) {
      return contained;
    }
    int up = (given + "/").lastIndexOf("/../");
    String start =
        realPathSoFar(
            up >= 0 ? given.substring(0, up + "/..".length()) : given.startsWith("/") ? "/" : ".");
    return PathNames.resolve(start, up >= 0 ? "." + given.substring(up + "/..".length()) : given);
  }

  public String path() {
    return file == null ? directory : file;
  }
}
