package whofs.mount;

import static whofs.text.Escapes.escape;

import java.io.File;
import java.util.List;
import whofs.error.UserError;
import whofs.fuse.Filesystem;
import whofs.linux.Attributes;
import whofs.linux.CLibrary;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.linux.Posix;
import whofs.text.PathNames;

/** Refuses a mount that cannot work or must not be made, before anything has been changed. */
public final class Preflight {
  private static final String USE_WATCH = "'whofs watch', which needs no mount";
  private static final int MIN_MEGABYTES = 128;

  private Preflight() {}

  public static void check(String directory, MountOptions options) throws ErrnoException {
    refuseSystemDirectory(directory);
    refuseKernelInterface(directory, MountTable.own());
    refuseOverlap(directory, MountTable.own());
    if (!CLibrary.isGlibc()) {
      throw UserError.failed(CLibrary.NOT_GLIBC);
    }
    String problem = Filesystem.libraryProblem();
    if (problem != null) {
      throw UserError.failed(problem + ", or use " + USE_WATCH);
    }
    requireMemory();
    requireDevice();
    if (!Posix.isRoot()) {
      checkUnprivileged(directory, options);
    }
  }

  private static void refuseSystemDirectory(String directory) {
    if (directory.equals("/")) {
      throw UserError.usage(
          "refusing to mount over /: running processes keep their old root, so nothing would be seen; name a directory below it");
    }
    for (String system : List.of("/proc", "/sys", "/dev")) {
      // Below /dev, shm holds ordinary files.
      if (PathNames.isWithin(directory, system) && !PathNames.isWithin(directory, "/dev/shm")) {
        throw UserError.usage(
            "refusing to mount over "
                + escape(directory)
                + ": "
                + system
                + " holds kernel interfaces, which FUSE cannot carry and whofs itself needs; name an ordinary directory");
      }
    }
  }

  private static void refuseKernelInterface(String directory, MountTable table) {
    Mount containing = table.containing(directory);
    if (containing != null && containing.isKernelInterface()) {
      throw UserError.usage(
          "refusing to mount over "
              + escape(directory)
              + ": "
              + escape(containing.type())
              + " is an interface of the kernel, which FUSE cannot carry; name an ordinary directory");
    }
  }

  /**
   * Refuses a directory that is inside a whofs mount or contains one. One of the two mounts would
   * log the other's server in place of the real callers.
   */
  static void refuseOverlap(String directory, MountTable table) {
    Mount containing = table.containing(directory);
    if (containing != null && containing.isWhofs()) {
      throw UserError.failed(
          "whofs already covers "
              + escape(containing.point())
              + "; see 'whofs status' for its log, or 'whofs unmount' it first");
    }
    for (Mount nested : table.below(directory)) {
      if (nested.isWhofs()) {
        throw UserError.failed(
            "whofs already covers "
                + escape(nested.point())
                + ", inside "
                + escape(directory)
                + "; 'whofs unmount' it first");
      }
    }
  }

  /**
   * Refuses to mount under a small cgroup memory limit. If the OOM killer ends the server, every
   * file that is open through the mount stops working.
   */
  private static void requireMemory() {
    long megabytes = Long.getLong(Hazards.MEMORY_LIMIT, Long.MAX_VALUE) >> 20;
    if (megabytes < MIN_MEGABYTES) {
      throw UserError.failed(
          "this cgroup allows "
              + megabytes
              + " MB of memory, and a mount needs "
              + MIN_MEGABYTES
              + "; raise the limit (MemoryMax or --memory) to 256 MB, or use "
              + USE_WATCH);
    }
  }

  private static void requireDevice() {
    try {
      Fd.CWD.open("/dev/fuse", Flags.O_RDWR).close();
    } catch (ErrnoException e) {
      String remedy =
          e.isPermissionDenied()
              ? "use sudo, have root run 'chmod 666 /dev/fuse',"
              : "run 'modprobe fuse' (in a container, pass the device in),";
      throw UserError.failed(
          "cannot open /dev/fuse: " + e.getMessage() + "; " + remedy + " or use " + USE_WATCH);
    }
  }

  private static void checkUnprivileged(String directory, MountOptions options) {
    if (!isOnPath("fusermount")) {
      throw UserError.failed(
          "fusermount is not installed; install it (apt install fuse3), or use sudo");
    }
    try (Fd point = Fd.CWD.open(directory, Flags.O_PATH)) {
      Attributes.checkAccess(point, Flags.W_OK);
    } catch (ErrnoException e) {
      throw UserError.failed(
          "only root can mount over "
              + escape(directory)
              + ", as you cannot write to it; use sudo");
    }
    if (options.admitsOthers() && !usersMayAllowOthers()) {
      throw UserError.failed(
          "-p needs the line 'user_allow_other' in /etc/fuse.conf; have root add it, or leave out -p");
    }
  }

  private static boolean isOnPath(String program) {
    String path = System.getenv().getOrDefault("PATH", "") + ":/bin:/usr/bin";
    return List.of(path.split(":", -1)).stream()
        .anyMatch(directory -> new File(directory, program).canExecute());
  }

  private static boolean usersMayAllowOthers() {
    try {
      return Io.readFile("/etc/fuse.conf")
          .lines()
          .anyMatch(line -> line.matches("\\s*user_allow_other\\s*(#.*)?"));
    } catch (ErrnoException e) {
      // fusermount is setuid, so it may be able to read what this user cannot.
      return e.isPermissionDenied();
    }
  }
}
