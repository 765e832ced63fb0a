package whofs.fuse.locks;

import java.util.List;
import whofs.linux.CachedStat;
import whofs.linux.Directories;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Flags;
import whofs.linux.Stat;
import whofs.process.Proc;
import whofs.process.ProcessStatus;

/**
 * The descriptors that a process had on a file when it locked it. Closing any of them ends its
 * POSIX locks, and where the kernel does not report closes, /proc shows that one has gone.
 */
record Witnesses(int pid, Stat file, List<String> descriptors) {
  static final Witnesses NONE = new Witnesses(0, new Stat(0, 0, 0, 0, 0, 0), List.of());

  /** For a thread that waits in fcntl(2) on this descriptor. */
  static Witnesses of(int pid, int descriptor) {
    try {
      Stat file = CachedStat.of(Proc.path(pid, "fd/" + descriptor)).stat();
      Witnesses any = new Witnesses(pid, file, List.of());
      return new Witnesses(
          pid,
          file,
          Directories.list(Proc.path(pid, "fd")).stream()
              .map(Directories.Entry::name)
              .filter(any::isSeenOpen)
              .toList());
    } catch (ErrnoException e) {
      return NONE;
    }
  }

  /** False where there is any doubt, since a lock that ends early can cost data. */
  boolean sawClose() {
    for (String descriptor : descriptors) {
      try {
        if (!leadsToFile(descriptor)) {
          return true;
        }
      } catch (ErrnoException e) {
        if (e.is(Errno.ENOENT) && !livesOnInOtherThreads()) {
          return true;
        }
      }
    }
    return false;
  }

  private boolean isSeenOpen(String descriptor) {
    try {
      String info = leadsToFile(descriptor) ? Proc.read(pid, "fdinfo/" + descriptor) : null;
      // Closing an O_PATH descriptor ends no lock.
      return info != null && (Integer.parseInt(Proc.field(info, "flags"), 8) & Flags.O_PATH) == 0;
    } catch (ErrnoException | NumberFormatException e) {
      return false;
    }
  }

  private boolean leadsToFile(String descriptor) throws ErrnoException {
    return CachedStat.of(Proc.path(pid, "fd/" + descriptor)).stat().isSameFile(file);
  }

  /** /proc shows no descriptors for a process whose first thread has ended. */
  private boolean livesOnInOtherThreads() {
    ProcessStatus status = ProcessStatus.of(pid);
    return status != null
        && Proc.field(status.text(), "FDSize").equals("0")
        && status.threads() != 1;
  }
}
