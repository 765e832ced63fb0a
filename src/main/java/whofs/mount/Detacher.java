package whofs.mount;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
import java.util.List;
import whofs.error.UserError;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.linux.Mounts;
import whofs.linux.Posix;
import whofs.linux.Tasks;

/**
 * Unmounts lazily, so that the real directory is visible again at once, however busy the mount is.
 * Files that are open through the mount stay open.
 */
public final class Detacher {
  private static final int MAX_OUTPUT = 1024;

  private Detacher() {}

  /** Detaches a mount. Does nothing if the mount is no longer at its mount point. */
  public static void detach(Mount mount) {
    remove(mount, false);
  }

  /**
   * As {@link #detach}. For root, also aborts the connection, which fails every call that waits for
   * the mount; fusermount cannot abort.
   */
  public static void abortAndDetach(Mount mount) {
    remove(mount, true);
  }

  private static void remove(Mount mount, boolean abort) {
    try {
      MountTable table = MountTable.own();
      if (!table.hasInPlace(mount)) {
        return;
      }
      Mount top = table.containing(mount.point());
      if (top != null && top.id() != mount.id()) {
        throw refusal(mount, "something else is mounted over it; unmount that first");
      }
      if (!Posix.isRoot()) {
        runFusermount(mount);
      } else if (abort) {
        Mounts.abortAndDetach(mount.point());
      } else {
        Mounts.detach(mount.point());
      }
    } catch (ErrnoException e) {
      throw refusal(mount, e.getMessage() + "; try 'umount -l' as root");
    }
  }

  /**
   * Returns the command with which this user detaches a dead mount; the caller appends the path.
   * Root's command also aborts the connection.
   */
  static List<String> command() {
    return Posix.isRoot()
        ? List.of("umount", "-f", "-l", "-c", "-i", "--")
        : List.of("fusermount", "-u", "-z", "--");
  }

  private static void runFusermount(Mount mount) throws ErrnoException {
    try (Fd output = Fd.inMemory()) {
      List<String> command = new ArrayList<>(command());
      command.add(mount.point());
      if (!Tasks.run(command, output)) {
        throw refusal(mount, escape(Io.readStart(output, MAX_OUTPUT).strip()) + "; try sudo");
      }
    }
  }

  private static UserError refusal(Mount mount, String causeAndRemedy) {
    return UserError.failed("cannot unmount " + escape(mount.point()) + ": " + causeAndRemedy);
  }
}
