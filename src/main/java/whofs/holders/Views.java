package whofs.holders;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.process.Proc;
import whofs.text.PathNames;

/**
 * The parts of filesystems that show at or below a path. An open file is placed by its device and
 * its position within that filesystem, which no bind mount or mount namespace changes.
 */
final class Views {
  /** The directory {@code inside} a filesystem is what users see at {@code visible}. */
  private record View(long device, String inside, String visible) {}

  /** A process's mounts. Their points start at its own root, which may be a chroot. */
  private record Vantage(String root, MountTable mounts) {}

  private final MountTable ownMounts;
  private final List<View> views = new ArrayList<>();
  private final Set<Long> servedDevices = new HashSet<>();
  private final Map<Integer, Vantage> vantagesByPid = new HashMap<>();
  private final Map<String, Vantage> vantagesByNamespace = new HashMap<>();

  Views(String target, MountTable ownMounts, List<ServedMount> servedMounts) {
    this.ownMounts = ownMounts;
    addMountAt(target, ownMounts);
    for (Mount nested : ownMounts.below(target)) {
      views.add(new View(nested.device(), nested.root(), nested.point()));
    }
    for (ServedMount served : servedMounts) {
      servedDevices.add(served.device());
      if (PathNames.isWithin(target, served.path())) {
        views.add(new View(served.device(), PathNames.rebase(target, served.path(), "/"), target));
      } else if (PathNames.isWithin(served.path(), target)) {
        views.add(new View(served.device(), "/", served.path()));
      }
    }
  }

  private void addMountAt(String target, MountTable table) {
    Mount top = table.containing(target);
    if (top == null) {
      return;
    }
    views.add(new View(top.device(), top.withinFilesystem(target), target));
    if (top.isWhofs()) {
      List<Mount> beneath = table.mounts().stream().filter(each -> each.id() != top.id()).toList();
      addMountAt(target, new MountTable(beneath));
    }
  }

  Set<Long> devices() {
    Set<Long> devices = new HashSet<>();
    views.forEach(view -> devices.add(view.device()));
    return devices;
  }

  /**
   * A subvolume's files, and an overlay's, have devices that no table of mounts shows. Their mount
   * still places them.
   */
  boolean hasUnlistedDevices() {
    Set<Long> devices = devices();
    return ownMounts.mounts().stream()
        .filter(mount -> devices.contains(mount.device()))
        .anyMatch(mount -> mount.type().equals("btrfs") || mount.type().equals("overlay"));
  }

  boolean isServed(long device) {
    return servedDevices.contains(device);
  }

  /** Where the name by which an item was opened shows, or null if that is not in view. */
  @Nullable String place(OpenItem item) {
    String link = Proc.withoutDeletedMark(item.link());
    Mount mount = ownMounts.withId(item.mountId());
    if (mount == null) {
      Vantage vantage = vantagesByPid.computeIfAbsent(item.pid(), this::vantageOf);
      if (PathNames.isWithin(link, vantage.root())) {
        link = PathNames.rebase(link, vantage.root(), "/");
      }
      mount = mountOf(item, link, vantage.mounts());
    }
    if (mount != null) {
      return PathNames.isWithin(link, mount.point())
          ? visible(mount.device(), mount.withinFilesystem(link))
          : null;
    }
    // A detached mount is in no table, and its links start at its own root.
    return isServed(item.stat().device()) ? visible(item.stat().device(), link) : null;
  }

  private static @Nullable Mount mountOf(OpenItem item, String link, MountTable table) {
    if (item.mountId() >= 0) {
      return table.withId(item.mountId());
    }
    Mount deepest = null;
    for (Mount mount : table.mounts()) {
      if (mount.device() == item.stat().device()
          && PathNames.isWithin(link, mount.point())
          && (deepest == null || mount.point().length() > deepest.point().length())) {
        deepest = mount;
      }
    }
    return deepest;
  }

  private Vantage vantageOf(int pid) {
    String link = Proc.link(pid, "root");
    String root = link == null ? "/" : link;
    return vantagesByNamespace.computeIfAbsent(
        Proc.link(pid, "ns/mnt") + root, key -> new Vantage(root, Proc.mounts(pid)));
  }

  private @Nullable String visible(long device, String inside) {
    for (View view : views) {
      if (view.device() == device && PathNames.isWithin(inside, view.inside())) {
        return PathNames.rebase(inside, view.inside(), view.visible());
      }
    }
    return null;
  }
}
