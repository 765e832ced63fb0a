package whofs.mount;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Stream;
import whofs.error.Wording;
import whofs.holders.Holder;
import whofs.linux.MountTable;
import whofs.linux.Stat;
import whofs.linux.UnixSockets;
import whofs.text.PathNames;

/**
 * Warns about uses of a directory that a FUSE mount would break, such as sockets, FIFOs and shared
 * mappings.
 */
public final class Hazards {

  /**
   * The system property in which the launcher passes the cgroup's memory limit in bytes. Unset if
   * there is no limit.
   */
  static final String MEMORY_LIMIT = "whofs.memoryLimit";

  private Hazards() {}

  public static void report(String directory, List<Holder> holders, Consumer<String> warnings) {
    List<String> sockets =
        UnixSockets.named().stream()
            .map(UnixSockets.Named::name)
            .filter(name -> name.startsWith("/") && liesWithin(name, directory))
            .map(name -> escape(name))
            .toList();
    warnOf(sockets, "sockets in use will refuse new connections while whofs is mounted", warnings);
    warnOf(
        matching(holders, holder -> holder.type() == Stat.S_IFIFO),
        "FIFOs in use will not reach processes that open them through the mount",
        warnings);
    warnOf(
        matching(holders, holder -> holder.locked() && holder.type() == Stat.S_IFDIR),
        "locks held now on directories will not keep out processes that come through the mount",
        warnings);
    Confinement.warnBeforeMount(holders, warnings);
  }

  /**
   * Warns if the directory holds a tmpfs or ramfs and whofs has a memory limit. The kernel charges
   * a tmpfs page to the cgroup that writes it first, which would be the server's, and cannot evict
   * the page.
   */
  public static void reportMemoryLimit(
      String directory, MountTable table, Consumer<String> warnings) {
    Long limit = Long.getLong(MEMORY_LIMIT);
    boolean holdsTmpfs =
        Stream.concat(
                Stream.ofNullable(table.containing(directory)), table.below(directory).stream())
            .anyMatch(mount -> mount.type().equals("tmpfs") || mount.type().equals("ramfs"));
    if (limit != null && holdsTmpfs) {
      warnings.accept(
          "what programs write to tmpfs through the mount counts against the "
              + (limit >> 20)
              + " MB of memory that whofs's cgroup allows, and at that limit the kernel kills whofs; start it outside that cgroup, or use 'whofs watch'");
    }
  }

  /**
   * Warns about files that are mapped shared and writable. Call this method for a mount without
   * FUSE passthrough, whose page cache is separate from the real file's. Each file gets a warning
   * of its own, since any of them can lose data.
   */
  public static void reportMappings(List<Holder> holders, Consumer<String> warnings) {
    Map<String, List<String>> processesByFile = new LinkedHashMap<>();
    for (Holder holder : holders) {
      if (holder.fd().equals("mmap") && holder.isWriter()) {
        processesByFile
            .computeIfAbsent(holder.path(), path -> new ArrayList<>())
            .add("(" + holder.process() + ")");
      }
    }
    processesByFile.forEach(
        (file, processes) ->
            warnings.accept(
                escape(file)
                    + " "
                    + Wording.someOf(processes)
                    + " is mapped shared and writable: without FUSE passthrough (Linux 6.9, root), that mapping and a process that comes through the mount can overwrite each other's changes; 'whofs watch' leaves it working"));
  }

  /**
   * Whether a socket's path is within the directory. Daemons often bind under /var/run, which is a
   * symlink to /run.
   */
  private static boolean liesWithin(String socket, String directory) {
    return PathNames.isWithin(socket, directory)
        || PathNames.isWithin(socket.replaceFirst("^/var/run/", "/run/"), directory);
  }

  private static List<String> matching(List<Holder> holders, Predicate<Holder> test) {
    return holders.stream().filter(test).map(Holder::fileAndProcess).toList();
  }

  private static void warnOf(List<String> items, String problem, Consumer<String> warnings) {
    if (!items.isEmpty()) {
      warnings.accept(
          problem + ": " + Wording.someOf(items) + "; 'whofs watch' leaves them working");
    }
  }
}
