package whofs.holders;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.LongPredicate;
import whofs.event.Event;
import whofs.linux.CachedStat;
import whofs.linux.ErrnoException;
import whofs.linux.MountTable;
import whofs.linux.Posix;
import whofs.linux.Stat;
import whofs.process.Proc;
import whofs.process.ProcessStatus;
import whofs.text.PathNames;

/** Finds who holds a file, or anything in a tree, by whatever name or mount they reached it. */
public final class Holders {
  /** As long as the start of a mount or a watch can spare. */
  public static final Duration QUICK_LINK_SEARCH = Duration.ofMillis(30);

  private final String target;
  private final MountTable mounts;
  private final List<ServedMount> servedMounts;
  private final Views views;
  private final List<Holder> holders = new ArrayList<>();
  private final List<OpenItem> perhapsLinked = new ArrayList<>();
  private final Map<String, Boolean> onlyNames = new HashMap<>();

  /**
   * The holders, by path and pid.
   *
   * @param hidden how many processes this user may not look into
   */
  public record Result(List<Holder> holders, int hidden) {}

  private Holders(String target, MountTable mounts, List<ServedMount> servedMounts) {
    this.target = target;
    this.mounts = mounts;
    this.servedMounts = servedMounts;
    this.views = new Views(target, mounts, servedMounts);
  }

  /**
   * The target is a real path. Only a file held by another of its hard links takes a search of the
   * tree, which ends after {@code linkPatience}.
   */
  public static Result of(String target, List<ServedMount> servedMounts, Duration linkPatience)
      throws ErrnoException {
    return new Holders(target, MountTable.own(), servedMounts).search(linkPatience);
  }

  /** Those who hold something through a mount, and so keep its server running. */
  public static List<Holder> through(ServedMount served) {
    try {
      return throughEach(List.of(served), true).getOrDefault(served, List.of());
    } catch (ErrnoException e) {
      return List.of();
    }
  }

  /**
   * The same for several mounts, in one pass over the processes.
   *
   * @param mayLookUp false if a server may be stuck, so that looking up a name could wait for ever
   */
  public static Map<ServedMount, List<Holder>> throughEach(
      List<ServedMount> servedMounts, boolean mayLookUp) throws ErrnoException {
    Map<ServedMount, List<Holder>> found = new HashMap<>();
    if (servedMounts.isEmpty()) {
      return found;
    }
    Set<Long> devices = new HashSet<>();
    servedMounts.forEach(served -> devices.add(served.device()));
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

  /** Returns how many processes this user may not look into. */
  private static int forEachItem(
      LongPredicate devices, Set<Integer> ignoredPids, Consumer<OpenItem> action) {
    int hidden = 0;
    for (int pid : Proc.pids()) {
      try {
        if (!ignoredPids.contains(pid)) {
          OpenItem.of(pid, devices).forEach(action);
        }
      } catch (ErrnoException e) {
        hidden += e.isRefusal() ? 1 : 0;
      }
    }
    return hidden;
  }

  private Result search(Duration linkPatience) {
    Set<Long> devices = views.devices();
    try {
      // A btrfs subvolume has a device number that mountinfo does not show.
      devices.add(CachedStat.of(target).stat().device());
    } catch (ErrnoException e) {
      // A deleted file can still have holders.
    }
    // A server holds files only on behalf of its callers, who are listed themselves.
    Set<Integer> ignored = new HashSet<>(List.of(Posix.pid()));
    servedMounts.stream()
        .filter(ServedMount::isTrusted)
        .forEach(served -> ignored.add(served.pid()));
    boolean anyUnlisted = views.hasUnlistedDevices();
    LongPredicate mayBeInView =
        device -> devices.contains(device) || (anyUnlisted && Stat.major(device) == 0);
    int hidden = forEachItem(mayBeInView, ignored, this::consider);
    if (!perhapsLinked.isEmpty()) {
      addHardLinks(linkPatience);
    }
    return new Result(sorted(), hidden);
  }

  private List<Holder> sorted() {
    holders.sort(Comparator.comparing(Holder::path).thenComparingInt(Holder::pid));
    return holders;
  }

  private void consider(OpenItem item) {
    if (!addIfInView(item, true) && !item.stat().isDirectory() && mayHaveOtherNames(item)) {
      perhapsLinked.add(item);
    }
  }

  private boolean addIfInView(OpenItem item, boolean mayLookUp) {
    String path = views.place(item);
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

  /** A file may really be called "x (deleted)". */
  private static boolean isNamed(OpenItem item, String path) {
    try {
      return item.stat().links() != 0 && CachedStat.of(path).stat().inode() == item.stat().inode();
    } catch (ErrnoException e) {
      return false;
    }
  }

  private void addHardLinks(Duration patience) {
    Set<Long> inodes = new HashSet<>();
    perhapsLinked.forEach(item -> inodes.add(item.stat().inode()));
    List<HardLinks.Name> names = HardLinks.find(beneathAnyMount(), inodes, patience);
    for (OpenItem item : perhapsLinked) {
      long device = item.stat().device();
      for (HardLinks.Name name : names) {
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

  /** A search through a whofs mount would be slow, and would fill its log. */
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
    ProcessStatus status = ProcessStatus.of(item.pid());
    holders.add(
        new Holder(
            path,
            item.pid(),
            Proc.comm(item.pid()),
            status == null ? Event.UNKNOWN : status.uid(),
            item.role(),
            item.access(),
            deleted,
            item.stat().type(),
            item.locked(),
            item.stat().device()));
  }
}
