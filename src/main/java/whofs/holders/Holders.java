package whofs.holders;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;
import whofs.linux.CachedStat;
import whofs.linux.ErrnoException;
import whofs.linux.MountTable;
import whofs.linux.Posix;
import whofs.linux.Stat;
import whofs.process.Proc;
import whofs.text.PathNames;

/** Finds who holds a file, or anything in a tree, by whatever name or mount they reached it. */
public final class Holders {
  /** The time that the search for hard links may take while a mount or a watch starts. */
  public static final Duration QUICK_LINK_SEARCH = Duration.ofMillis(30);

  private final String target;
  private final MountTable mounts;
  private final List<ServedMount> servedMounts;
  private final Views views;
  private final List<Holder> holders = new ArrayList<>();
  private final List<OpenItem> maybeHardLinked = new ArrayList<>();
  private final Map<String, Boolean> onlyNames = new HashMap<>();

  /**
   * The holders, by path and pid.
   *
   * @param hidden how many processes this user may not inspect in /proc
   */
  public record Result(List<Holder> holders, int hidden) {}

  private Holders(String target, MountTable mounts, List<ServedMount> servedMounts) {
    this.target = target;
    this.mounts = mounts;
    this.servedMounts = servedMounts;
    this.views = new Views(target, mounts, servedMounts);
  }

  /**
   * Finds the holders of {@code target}, which must be a real path. The tree is searched only if a
   * file may be held through another of its hard links, and for at most {@code linkTimeout}.
   */
  public static Result of(String target, List<ServedMount> servedMounts, Duration linkTimeout)
      throws ErrnoException {
    return new Holders(target, MountTable.own(), servedMounts).search(linkTimeout, null);
  }

  /** As {@link #of}, but also finds the sockets that are bound or connected there. */
  public static Result withSockets(
      String target,
      List<ServedMount> servedMounts,
      Duration linkTimeout,
      Consumer<String> warnings)
      throws ErrnoException {
    return new Holders(target, MountTable.own(), servedMounts)
        .search(linkTimeout, new SocketHolders(warnings));
  }

  /** Finds the processes that hold something through a mount, and so keep its server running. */
  public static List<Holder> through(ServedMount served) {
    try {
      return throughEach(List.of(served), true).getOrDefault(served, List.of());
    } catch (ErrnoException e) {
      return List.of();
    }
  }

  /**
   * Does what {@link #through} does for several mounts, in one pass over the processes.
   *
   * @param mayLookUp false if a server may be stuck, so that looking up a name could wait for ever
   */
  public static Map<ServedMount, List<Holder>> throughEach(
      List<ServedMount> servedMounts, boolean mayLookUp) throws ErrnoException {
    Map<ServedMount, List<Holder>> found = new HashMap<>();
    if (servedMounts.isEmpty()) {
      return found;
    }
    List<Long> devices = servedMounts.stream().map(ServedMount::device).toList();
    List<OpenItem> items = new ArrayList<>();
    forEachItem(devices::contains, Set.of(Posix.pid()), items::add);
    MountTable mounts = MountTable.own();
    for (ServedMount served : servedMounts) {
      Holders search = new Holders(served.path(), mounts, List.of(served));
      for (OpenItem item : items) {
        if (item.stat().device() == served.device() && item.pid() != served.pid()) {
          search.addIfInView(item, mayLookUp);
        }
      }
      found.put(served, search.sorted());
    }
    return found;
  }

  /**
   * Passes each open item on the given devices to {@code action}. Returns how many processes this
   * user may not inspect.
   */
  private static int forEachItem(
      LongPredicate devices, Set<Integer> ignoredPids, Consumer<OpenItem> action) {
    int hidden = 0;
    for (int pid : Proc.pids()) {
      try {
        if (!ignoredPids.contains(pid)) {
          OpenItem.of(Objects.requireNonNullElse(Proc.livingThread(pid), pid), devices)
              .forEach(action);
        }
      } catch (ErrnoException e) {
        hidden += e.isPermissionDenied() ? 1 : 0;
      }
    }
    return hidden;
  }

  private Result search(Duration linkTimeout, @Nullable SocketHolders sockets) {
    Set<Long> devices = views.devices();
    try {
      // A btrfs subvolume has a device number that mountinfo does not show.
      devices.add(CachedStat.of(target).stat().device());
    } catch (ErrnoException e) {
      // The target may have been deleted, and can still have holders.
    }
    // Skip the servers. They hold files only for their callers, which are listed themselves.
    Set<Integer> ignored = new HashSet<>(List.of(Posix.pid()));
    servedMounts.stream()
        .filter(served -> ServedMount.isTrusted(served.pid()))
        .forEach(served -> ignored.add(served.pid()));
    boolean anyUnlisted = views.hasUnlistedDevices();
    LongPredicate mayBeInView =
        device -> devices.contains(device) || (anyUnlisted && Stat.major(device) == 0);
    int hidden =
        forEachItem(
            sockets == null ? mayBeInView : mayBeInView.or(sockets::isDevice),
            ignored,
            item -> {
              if (sockets == null || !sockets.take(item)) {
                consider(item);
              }
            });
    if (sockets != null) {
      sockets.boundOn(devices::contains).forEach(this::consider);
    }
    if (!maybeHardLinked.isEmpty()) {
      addHardLinks(linkTimeout);
    }
    if (sockets != null) {
      holders.addAll(sockets.connectedTo(holders));
    }
    return new Result(sorted(), hidden);
  }

  private List<Holder> sorted() {
    holders.sort(Comparator.comparing(Holder::path).thenComparingInt(Holder::pid));
    return holders;
  }

  private void consider(OpenItem item) {
    if (!addIfInView(item, true) && !item.stat().isDirectory() && mayHaveOtherNames(item)) {
      maybeHardLinked.add(item);
    }
  }

  private boolean addIfInView(OpenItem item, boolean mayLookUp) {
    String path = views.visiblePathOf(item);
    if (path != null) {
      boolean marked = Proc.isDeleted(item.link());
      boolean deleted = marked && !(mayLookUp && isNamed(item, item.link()));
      add(item, marked && !deleted ? path + " (deleted)" : path, deleted);
    }
    return path != null;
  }

  private boolean mayHaveOtherNames(OpenItem item) {
    long links = item.stat().links();
    if (links == OpenItem.UNKNOWN_LINKS) {
      return !onlyNames.computeIfAbsent(item.stat().inode() + item.link(), key -> isOnlyName(item));
    }
    boolean nameIsKnownOutside =
        mounts.withId(item.mountId()) != null && !Proc.isDeleted(item.link());
    return links > (nameIsKnownOutside ? 1 : 0);
  }

  private static boolean isOnlyName(OpenItem item) {
    try {
      Stat named = CachedStat.of(Proc.path(item.pid(), "root") + item.link()).stat();
      return named.inode() == item.stat().inode() && named.links() == 1;
    } catch (ErrnoException e) {
      return false;
    }
  }

  /**
   * Whether the path resolves to the item's inode. This tells a file really named "x (deleted)"
   * from the suffix that /proc adds to an unlinked file.
   */
  private static boolean isNamed(OpenItem item, String path) {
    try {
      return item.stat().links() != 0 && CachedStat.of(path).stat().inode() == item.stat().inode();
    } catch (ErrnoException e) {
      return false;
    }
  }

  private void addHardLinks(Duration timeout) {
    Set<Long> inodes = new HashSet<>();
    maybeHardLinked.forEach(item -> inodes.add(item.stat().inode()));
    List<InodeSearch.Name> names = InodeSearch.find(beneathAnyMount(), inodes, timeout);
    for (OpenItem item : maybeHardLinked) {
      long device = item.stat().device();
      for (InodeSearch.Name name : names) {
        if (name.inode() == item.stat().inode()
            && (name.device() == device
                || views.isServed(device)
                || views.isServed(name.device()))) {
          add(item, PathNames.rebase(name.path(), "/", target), false);
          break;
        }
      }
    }
  }

  /**
   * A path to the target that bypasses any whofs mount, through the server's descriptor on the real
   * directory. A search through the mount would be slow, and would fill its log.
   */
  private String beneathAnyMount() {
    MountTable.Mount top = mounts.containing(target);
    for (ServedMount served : servedMounts) {
      if (top != null && top.device() == served.device()) {
        return Proc.path(served.pid(), "fd/" + served.treeFd()) + top.withinFilesystem(target);
      }
    }
    return target;
  }

  private void add(OpenItem item, String path, boolean deleted) {
    holders.add(Holder.of(item, path, deleted));
  }
}
