package whofs.holders;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.linux.ContainerRoots;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.process.Proc;
import whofs.text.PathNames;

/**
 * Maps open files to the paths at or below the target where this process sees them. A file is
 * identified by its device and its path within that filesystem, which no bind mount or mount
 * namespace changes.
 */
final class Views {
  /** The directory {@code inside} a filesystem is what users see at {@code visible}. */
  private record View(long device, String inside, String visible) {}

  /**
   * A process's mount table. The mount points are relative to the process's root, which may be a
   * chroot.
   */
  private record ProcessMounts(String root, MountTable mounts) {}

  private final MountTable ownMounts;
  private final List<View> views = new ArrayList<>();
  private final Set<Long> servedDevices = new HashSet<>();
  private final Map<Integer, ProcessMounts> mountsByPid = new HashMap<>();
  private final Map<String, ProcessMounts> mountsByNamespace = new HashMap<>();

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
   * Whether the target involves btrfs or overlayfs. Their files can have an st_dev that mountinfo
   * does not list, so those files must be located by their mount.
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

  /**
   * The path at or below the target of the name that an item was opened by, or null if that name is
   * elsewhere.
   */
  @Nullable String visiblePathOf(OpenItem item) {
    String link = Proc.withoutDeletedMark(item.link());
    Mount mount = ownMounts.withId(item.mountId());
    if (mount == null || !ContainerRoots.rootOf(mount.point()).equals("/")) {
      ProcessMounts process = mountsByPid.computeIfAbsent(item.pid(), this::mountsOf);
      if (PathNames.isWithin(link, process.root())) {
        link = PathNames.rebase(link, process.root(), "/");
      }
      mount = mountOf(item, link, process.mounts());
    }
    if (mount != null) {
      return PathNames.isWithin(link, mount.point())
          ? visible(mount.device(), mount.withinFilesystem(link))
          : null;
    }
    // A lazily unmounted mount is in no mount table, and /proc shows its paths relative to its
    // own root.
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

  private ProcessMounts mountsOf(int pid) {
    String link = Proc.link(pid, "root");
    String root = link == null ? "/" : link;
    return mountsByNamespace.computeIfAbsent(
        Proc.link(pid, "ns/mnt") + root, key -> new ProcessMounts(root, Proc.mounts(pid)));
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
