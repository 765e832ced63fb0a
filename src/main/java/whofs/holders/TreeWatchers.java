package whofs.holders;

import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import whofs.linux.CachedStat;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.InotifyWatch;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.linux.Posix;
import whofs.linux.Stat;
import whofs.process.Proc;
import whofs.text.PathNames;

/**
 * Finds the processes that watch something in a real directory with inotify. fdinfo gives a watch's
 * inode but no path. So each watch is resolved by the cheapest method that works: the process's
 * open files, then its file handle, and last a short search of the tree. The size of the tree
 * therefore hardly matters.
 */
public final class TreeWatchers {
  /**
   * How many watches of one instance are resolved. A process with more is watching a whole tree,
   * and is found by its watch on the top directory.
   */
  private static final int MAX_RESOLVED = 1000;

  private static final Duration SEARCH_TIMEOUT = Duration.ofMillis(100);

  private final String directory;
  private final Stat top;
  private final MountTable mounts;

  /** For each filesystem in the tree, by device number, a directory on that filesystem. */
  private final Map<Long, String> directoryByDevice = new HashMap<>();

  private final Map<Integer, String> watchedByPid = new TreeMap<>();
  private final Map<Long, List<Unresolved>> unresolvedByInode = new HashMap<>();

  private record Unresolved(int pid, InotifyWatch watch) {}

  private TreeWatchers(String directory) throws ErrnoException {
    this.directory = directory;
    this.top = CachedStat.of(directory).stat();
    this.mounts = MountTable.own();
    Mount containing = mounts.containing(directory);
    directoryByDevice.put(containing == null ? top.device() : containing.device(), directory);
    mounts
        .below(directory)
        .forEach(mount -> directoryByDevice.putIfAbsent(mount.device(), mount.point()));
  }

  /**
   * Returns one watch of each such process. Call this before mounting over the directory, which
   * hides the real inodes.
   */
  public static List<Holder> of(String directory) throws ErrnoException {
    TreeWatchers search = new TreeWatchers(directory);
    InotifyInstance.all().forEach(search::examine);
    search.searchTree();
    return search.watchedByPid.entrySet().stream()
        .map(each -> Holder.watching(each.getValue(), each.getKey(), search.top.device()))
        .toList();
  }

  private void examine(InotifyInstance instance) {
    int pid = instance.pid();
    List<InotifyWatch> candidates = new ArrayList<>();
    boolean watchesTop =
        instance.hasWatch(
            watch -> {
              if (directoryByDevice.containsKey(watch.device())
                  && candidates.size() < MAX_RESOLVED) {
                candidates.add(watch);
              }
              return watch.inode() == top.inode() && isAt(watch, directory);
            });
    if (watchesTop) {
      watchedByPid.put(pid, directory);
    } else if (!candidates.isEmpty() && !watchedByPid.containsKey(pid)) {
      resolve(pid, candidates);
    }
  }

  private void resolve(int pid, List<InotifyWatch> watches) {
    Map<Long, String> openFiles = openFilesOf(pid);
    for (InotifyWatch watch : watches) {
      String open = openFiles.get(watch.inode());
      String path = open != null && isAt(watch, open) ? open : onlyNameOf(watch);
      if (path == null) {
        unresolvedByInode
            .computeIfAbsent(watch.inode(), inode -> new ArrayList<>())
            .add(new Unresolved(pid, watch));
      } else if (isAt(watch, path)) {
        watchedByPid.put(pid, path);
        return;
      }
    }
  }

  /**
   * The paths of a process's open files, by inode. A program such as {@code tail -f} keeps open the
   * file that it watches.
   */
  private Map<Long, String> openFilesOf(int pid) {
    Set<Long> devices = new HashSet<>(directoryByDevice.keySet());
    devices.add(top.device());
    Map<Long, String> byInode = new HashMap<>();
    try {
      OpenItem.descriptorsOf(pid, devices::contains)
          .forEach(item -> byInode.put(item.stat().inode(), item.link()));
    } catch (ErrnoException e) {
      // The process has just exited.
    }
    return byInode;
  }

  /**
   * Resolves a watch's file handle with open_by_handle_at(2). Null without root, and for a file
   * that has several hard links or whose name is not in the dentry cache.
   */
  private @Nullable String onlyNameOf(InotifyWatch watch) {
    String onDevice = directoryByDevice.get(watch.device());
    if (onDevice == null || !Posix.isRoot()) {
      return null;
    }
    try (Fd filesystem = Fd.CWD.open(onDevice, Flags.O_RDONLY | Flags.O_DIRECTORY);
        Fd watched = watch.locate(filesystem)) {
      Stat stat = watched.stat();
      String path = watched.path();
      boolean isNamed = stat.links() == 1 && !path.equals("/") && !Proc.isDeleted(path);
      return stat.isDirectory() || isNamed ? path : null;
    } catch (ErrnoException e) {
      return null;
    }
  }

  private void searchTree() {
    unresolvedByInode
        .values()
        .removeIf(all -> all.stream().allMatch(each -> watchedByPid.containsKey(each.pid())));
    if (unresolvedByInode.isEmpty()) {
      return;
    }
    for (InodeSearch.Name name :
        InodeSearch.find(directory, unresolvedByInode.keySet(), SEARCH_TIMEOUT)) {
      String path = PathNames.rebase(name.path(), "/", directory);
      unresolvedByInode.getOrDefault(name.inode(), List.of()).stream()
          .filter(each -> isAt(each.watch(), path))
          .forEach(each -> watchedByPid.putIfAbsent(each.pid(), path));
    }
  }

  /** Whether a path lies in the tree and leads to the very inode that is watched. */
  private boolean isAt(InotifyWatch watch, String path) {
    if (!PathNames.isWithin(path, directory)) {
      return false;
    }
    try {
      Stat stat = Fd.CWD.stat(path);
      Mount mount = mounts.containing(path);
      return stat.inode() == watch.inode()
          && (stat.device() == watch.device()
              || (mount != null && mount.device() == watch.device() && watch.hasHandleOf(path)));
    } catch (ErrnoException e) {
      return false;
    }
  }
}
