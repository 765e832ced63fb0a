package whofs.linux;

import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;
import whofs.text.PathNames;

/**
 * Relates block devices and the filesystems on them, by /sys. A device's name is that of
 * /sys/class/block.
 */
public final class BlockDevices {
  private static final String ALL = "/sys/class/block/";

  private BlockDevices() {}

  public static List<String> names() {
    return namesIn(ALL);
  }

  /** The name of the block device whose node is at this path, or null if it is none. */
  public static @Nullable String at(String path) {
    try {
      boolean isBlockDevice = CachedStat.of(path).stat().type() == Stat.S_IFBLK;
      return isBlockDevice
          ? nameOf(FullStat.of(Fd.CWD, Fd.realPathOf(path)).specialDevice())
          : null;
    } catch (ErrnoException e) {
      return null;
    }
  }

  /** The device of a filesystem, and those that it is a part of or is built from. */
  public static Set<String> beneath(MountTable.Mount mount) {
    // btrfs has a device number of its own.
    String own =
        Stat.major(mount.device()) != 0
            ? nameOf(mount.device())
            : mount.source().startsWith("/dev/") ? at(mount.source()) : null;
    Set<String> found = new TreeSet<>();
    if (own != null) {
      addBeneath(own, found);
    }
    return found;
  }

  /** The visible mounts of the filesystems on a device, or on its parts. */
  public static List<MountTable.Mount> mountsOn(String device, MountTable table) {
    return table.mounts().stream()
        .filter(mount -> beneath(mount).contains(device) && table.shows(mount))
        .toList();
  }

  /** The file that a loop device is set up on, or null. */
  public static @Nullable String backingFileOf(String device) {
    try {
      return Io.readFile(ALL + device + "/loop/backing_file").replaceFirst("\n\\z", "");
    } catch (ErrnoException e) {
      return null;
    }
  }

  private static void addBeneath(String device, Set<String> found) {
    if (found.add(device)) {
      if (namesIn(ALL + device).contains("partition")) {
        addBeneath(PathNames.name(PathNames.parent(Fd.realPathOf(ALL + device))), found);
      }
      namesIn(ALL + device + "/slaves").forEach(lower -> addBeneath(lower, found));
    }
  }

  private static String nameOf(long device) {
    return PathNames.name(
        Fd.realPathOf("/sys/dev/block/" + Stat.major(device) + ":" + Stat.minor(device)));
  }

  private static List<String> namesIn(String directory) {
    try {
      return Directories.list(directory).stream()
          .map(Directories.Entry::name)
          .filter(name -> !name.startsWith("."))
          .toList();
    } catch (ErrnoException e) {
      return List.of();
    }
  }
}
