package whofs.top;

import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import whofs.linux.BlockDevices;
import whofs.linux.ErrnoException;
import whofs.linux.MountTable;
import whofs.source.WatchTarget;
import whofs.text.PathNames;

/**
 * What {@code top} watches. A disk is used through its filesystems and also raw, so a mount point
 * brings in the devices beneath it, and a device the filesystems on it.
 *
 * @param paths all that a source has to watch
 * @param foreign the mount points that lie below a device's filesystems, but are not on the device
 */
public record Disks(List<String> paths, List<String> foreign) {
  /** {@code given} are absolute. None stands for the whole machine. */
  public static Disks of(List<String> given) throws ErrnoException {
    MountTable table = MountTable.own();
    Set<String> paths = new LinkedHashSet<>(given.isEmpty() ? List.of("/") : given);
    Set<String> devices = new TreeSet<>(given.isEmpty() ? BlockDevices.names() : List.of());
    List<String> real = given.stream().map(path -> WatchTarget.resolve(path).realPath()).toList();
    List<String> foreign = new ArrayList<>();
    for (String path : real) {
      String device = BlockDevices.at(path);
      List<MountTable.Mount> mounts =
          device != null
              ? BlockDevices.mountsOn(device, table)
              : table.mounts().stream().filter(mount -> mount.point().equals(path)).toList();
      for (MountTable.Mount mount : mounts) {
        devices.addAll(BlockDevices.beneath(mount));
        if (device != null) {
          paths.add(mount.point());
          table.below(mount.point()).forEach(below -> foreign.add(below.point()));
        }
      }
    }
    devices.stream()
        .map(name -> "/dev/" + name)
        .filter(node -> BlockDevices.at(node) != null)
        .forEach(paths::add);
    foreign.removeIf(
        point ->
            paths.contains(point)
                || real.stream().anyMatch(path -> PathNames.isWithin(point, path)));
    return new Disks(List.copyOf(paths), List.copyOf(foreign));
  }

  boolean contains(String path) {
    return deepest(paths, path) > 0;
  }

  /** Whether a path that a source has reported is not on a foreign filesystem. */
  boolean covers(String path) {
    return foreign.isEmpty() || deepest(foreign, path) <= deepest(paths, path);
  }

  private static int deepest(List<String> tops, String path) {
    return tops.stream()
        .filter(top -> PathNames.isWithin(path, top))
        .mapToInt(String::length)
        .max()
        .orElse(0);
  }
}
