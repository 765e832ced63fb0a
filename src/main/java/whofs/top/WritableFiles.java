package whofs.top;

import java.util.List;
import java.util.function.Predicate;
import whofs.holders.OpenItem;
import whofs.linux.CachedStat;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.FullStat;
import whofs.process.Proc;

/**
 * The files that a process has open for writing: where bytes that no notification told of can have
 * gone.
 */
final class WritableFiles {
  private WritableFiles() {}

  /**
   * The files whose descriptor is not at their end. Their growth can be less than what was written.
   */
  static List<String> writtenInPlace(int pid) {
    return of(pid).stream().filter(file -> !isAtItsEnd(file)).map(WritableFiles::pathOf).toList();
  }

  /** Whether it has a ring of AIO or io_uring, whose writes are no system calls. */
  static boolean hasRing(int pid) {
    String maps = Proc.read(pid, "maps");
    return maps != null && (maps.contains(" /[aio]") || maps.contains(" anon_inode:[io_uring]"));
  }

  /**
   * The watched files that were modified since a time. Others get no stat, since theirs could hang.
   */
  static List<String> changedSince(int pid, long micros, Predicate<String> isWatched) {
    return of(pid).stream()
        .filter(file -> isWatched.test(pathOf(file)) && modified(file) >= micros)
        .map(WritableFiles::pathOf)
        .toList();
  }

  private static List<OpenItem> of(int pid) {
    try {
      return OpenItem.descriptorsOf(pid, device -> true).stream()
          .filter(file -> file.stat().isRegular() && file.access().endsWith("w"))
          .toList();
    } catch (ErrnoException e) {
      // It has exited.
      return List.of();
    }
  }

  /**
   * Whether the next write would append. The size was read first, so a sequential writer's position
   * is never below it.
   */
  private static boolean isAtItsEnd(OpenItem file) {
    String info = Proc.read(file.pid(), "fdinfo/" + file.role());
    return info == null
        || info.isEmpty()
        || (Integer.parseInt(Proc.field(info, "flags"), 8) & Flags.O_APPEND) != 0
        || Long.parseLong(Proc.field(info, "pos")) >= file.stat().size();
  }

  private static long modified(OpenItem file) {
    try (Fd located = Fd.CWD.open(Proc.path(file.pid(), file.entry()), Flags.O_PATH)) {
      return FullStat.of(located).modified().micros();
    } catch (ErrnoException e) {
      return 0;
    }
  }

  /**
   * The file's path here. A container's own name for it can lead elsewhere, and then gets
   * /proc/PID/root before it.
   */
  private static String pathOf(OpenItem file) {
    String path = Proc.withoutDeletedMark(file.link());
    try {
      if (file.stat().links() == 0 || CachedStat.of(path).stat().isSameFile(file.stat())) {
        return path;
      }
    } catch (ErrnoException e) {
      // There is no such name here.
    }
    return Proc.path(file.pid(), "root") + path;
  }
}
