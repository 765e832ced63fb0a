package whofs.holders;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.LongPredicate;
import whofs.linux.BareStat;
import whofs.linux.CachedStat;
import whofs.linux.Directories;
import whofs.linux.ErrnoException;
import whofs.linux.FileLock;
import whofs.linux.Flags;
import whofs.linux.Stat;
import whofs.linux.Tasks;
import whofs.process.Proc;

/**
 * Something that a process has open, as /proc shows it.
 *
 * @param pid the process or, if its first thread has exited, another of its threads
 * @param link its path, in the process's own mount namespace
 * @param mountId -1 where /proc does not say
 * @param locks those that the kernel lists for its descriptor
 * @param entry the link in the process's directory of /proc that leads to it
 */
public record OpenItem(
    int pid,
    String role,
    String link,
    Stat stat,
    int mountId,
    String access,
    List<FileLock> locks,
    String entry) {
  static final long UNKNOWN_LINKS = -1;

  // The columns of /proc/PID/maps
  private static final int DEVICE = 3;
  private static final int INODE = 4;
  private static final int PATH = 5;

  /** What a process holds on the given devices. Throws if its descriptors cannot be listed. */
  static List<OpenItem> of(int pid, LongPredicate devices) throws ErrnoException {
    List<OpenItem> items = descriptorsOf(pid, devices);
    for (String role : List.of("cwd", "root", "exe")) {
      addLinked(items, pid, role, role, devices);
    }
    addDirectoriesOfThreads(items, pid, devices);
    String maps = Proc.read(pid, "maps");
    if (maps != null) {
      items.addAll(mappings(pid, maps, devices));
    }
    return items;
  }

  public static List<OpenItem> descriptorsOf(int pid, LongPredicate devices) throws ErrnoException {
    List<OpenItem> items = new ArrayList<>();
    for (Directories.Entry descriptor : Directories.list(Proc.path(pid, "fd"))) {
      addLinked(items, pid, descriptor.name(), "fd/" + descriptor.name(), devices);
    }
    return items;
  }

  /** The files that a process has mapped shared and writable. */
  public static List<OpenItem> writableMappingsOf(int pid) {
    String maps = Proc.read(pid, "maps");
    if (maps == null || !(maps.contains("w-s ") || maps.contains("wxs "))) {
      return List.of();
    }
    return mappings(pid, maps, device -> true).stream()
        .filter(item -> item.access().equals("rw"))
        .toList();
  }

  /** A thread that has called unshare(CLONE_FS), as a file server's do, has its own directories. */
  private static void addDirectoriesOfThreads(List<OpenItem> items, int pid, LongPredicate devices)
      throws ErrnoException {
    for (int thread : Proc.threads(pid)) {
      if (thread != pid && !Tasks.shareDirectories(pid, thread)) {
        List<OpenItem> own = new ArrayList<>();
        addLinked(own, pid, "cwd", "task/" + thread + "/cwd", devices);
        addLinked(own, pid, "root", "task/" + thread + "/root", devices);
        own.removeIf(
            item ->
                items.stream()
                    .anyMatch(
                        other -> other.role.equals(item.role) && other.link.equals(item.link)));
        items.addAll(own);
      }
    }
  }

  private static void addLinked(
      List<OpenItem> items, int pid, String role, String file, LongPredicate devices)
      throws ErrnoException {
    CachedStat target;
    try {
      target = statOf(Proc.path(pid, file));
    } catch (ErrnoException e) {
      if (e.isPermissionDenied() && role.equals("root")) {
        throw e;
      }
      return;
    }
    String link = devices.test(target.stat().device()) ? Proc.link(pid, file) : null;
    if (link == null) {
      return;
    }
    String info = file.startsWith("fd/") ? Proc.read(pid, "fdinfo/" + role) : null;
    String flags = info == null ? "" : Proc.field(info, "flags");
    String access = accessOf(flags.isEmpty() ? Flags.O_RDONLY : Integer.parseInt(flags, 8));
    List<FileLock> locks =
        info != null && info.contains("\nlock:") ? FileLock.listedIn(info) : List.of();
    items.add(new OpenItem(pid, role, link, target.stat(), target.mountId(), access, locks, file));
  }

  private static String accessOf(int flags) {
    int mode = flags & Flags.O_ACCMODE;
    return (flags & Flags.O_PATH) != 0
        ? Holder.NO_ACCESS
        : mode == Flags.O_WRONLY ? "w" : mode == Flags.O_RDWR ? "rw" : "r";
  }

  private static CachedStat statOf(String link) throws ErrnoException {
    try {
      return CachedStat.of(link);
    } catch (ErrnoException e) {
      if (!e.isPermissionDenied()) {
        throw e;
      }
      // FUSE refuses stat on another user's mount without allow_other, even to root. statx(2) with
      // an empty mask still gives the device and the mount id.
      return BareStat.of(link);
    }
  }

  /**
   * Parses /proc/PID/maps into one item for each file, however often it is mapped. Only a shared,
   * writable mapping counts as writing.
   */
  static List<OpenItem> mappings(int pid, String maps, LongPredicate onDevice) {
    Map<String, OpenItem> byFile = new LinkedHashMap<>();
    String previous = "";
    for (String line : maps.split("\n", -1)) {
      int slash = line.indexOf('/');
      int permissions = line.indexOf(' ') + 1;
      boolean writes =
          line.startsWith("w", permissions + 1) && line.startsWith("s", permissions + 3);
      if (slash < 0 || (line.substring(slash).equals(previous) && !writes)) {
        continue;
      }
      previous = line.substring(slash);
      String[] columns = line.split(" ", PATH + 1);
      String[] numbers = columns[DEVICE].split(":", -1);
      long device = Stat.device(Long.parseLong(numbers[0], 16), Long.parseLong(numbers[1], 16));
      if (onDevice.test(device) && (writes || !byFile.containsKey(previous))) {
        long inode = Long.parseUnsignedLong(columns[INODE]);
        Stat stat = new Stat(device, inode, Stat.S_IFREG, UNKNOWN_LINKS, 0, 0);
        String link = previous.replace("\\012", "\n");
        byFile.put(
            previous,
            new OpenItem(
                pid,
                "mmap",
                link,
                stat,
                -1,
                writes ? "rw" : "r",
                List.of(),
                "map_files/" + columns[0].replaceAll("\\b0+\\B", "")));
      }
    }
    return List.copyOf(byFile.values());
  }
}
