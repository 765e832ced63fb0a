package whofs.backing;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.linux.Posix;

/** The filesystems that make up the real directory, and what each of them asks of a server. */
public final class Volumes {
  /** On these close(2) cannot fail, and a deleted open file leaves no name behind. */
  private static final Set<String> LOCAL_TYPES =
      Set.of(
          "ext2",
          "ext3",
          "ext4",
          "xfs",
          "btrfs",
          "tmpfs",
          "ramfs",
          "devtmpfs",
          "f2fs",
          "zfs",
          "bcachefs",
          "overlay");

  /** These answer by which process asks, and a server cannot ask as another process. */
  private static final Set<String> KERNEL_INTERFACES =
      Set.of(
          "proc",
          "sysfs",
          "cgroup",
          "cgroup2",
          "cpuset",
          "debugfs",
          "tracefs",
          "securityfs",
          "selinuxfs",
          "configfs",
          "efivarfs",
          "pstore",
          "bpf",
          "binfmt_misc",
          "fusectl",
          "devpts",
          "mqueue",
          "nsfs",
          "nfsd",
          "rpc_pipefs",
          "resctrl");

  private static final int NESTED_INODE_SHIFT = 52;
  private static final long NOBODY = -1;

  private final long topDevice;
  private final MountTable nested;
  private final CopyOnWriteArrayList<Long> shiftedDevices = new CopyOnWriteArrayList<>();
  private final Set<Long> listedDevices = new HashSet<>();
  private final Set<Long> remoteDevices = new HashSet<>();
  private final Set<Long> repeatedDevices = new HashSet<>();
  private final Set<Long> overlayDevices = new HashSet<>();
  private final Map<Long, Long> onlyAllowedUids = new HashMap<>();
  private volatile boolean sawUnlistedDevice;

  Volumes(String path, long topDevice, MountTable table) {
    this.topDevice = topDevice;
    this.nested = new MountTable(table.below(path));
    nested.mounts().forEach(mount -> shiftedDevices.addIfAbsent(mount.device()));
    List<Mount> all = new ArrayList<>(nested.mounts());
    Mount top = table.containing(path);
    if (top != null) {
      all.add(top);
    } else {
      remoteDevices.add(topDevice);
    }

    for (Mount mount : all) {
      if (!listedDevices.add(mount.device())) {
        repeatedDevices.add(mount.device());
      }
      classify(mount);
    }
  }

  private void classify(Mount mount) {
    if (isKernelInterface(mount)) {
      onlyAllowedUids.put(mount.device(), Posix.isRoot() ? NOBODY : Posix.uid());
    } else if (!LOCAL_TYPES.contains(mount.type())) {
      remoteDevices.add(mount.device());
    }
    if (mount.type().equals("overlay")) {
      overlayDevices.add(mount.device());
    }
    if (mount.fuseOwner() >= 0 && !mount.options().contains("allow_other")) {
      onlyAllowedUids.put(mount.device(), mount.fuseOwner());
    }
  }

  public static boolean isKernelInterface(Mount mount) {
    return KERNEL_INTERFACES.contains(mount.type());
  }

  /** False where the filesystem would judge the server in place of this user. */
  public boolean admits(long device, int uid) {
    Long allowed = onlyAllowedUids.isEmpty() ? null : onlyAllowedUids.get(device);
    return allowed == null || allowed == Integer.toUnsignedLong(uid);
  }

  /** Whether no close can fail there, and holding a deleted file leaves no name behind. */
  public boolean isLocal(long device) {
    return remoteDevices.isEmpty() || !remoteDevices.contains(device);
  }

  public boolean areAllLocal() {
    return remoteDevices.isEmpty();
  }

  /** A subvolume or an overlay's layer has a device of its own, which the table of mounts lacks. */
  public boolean mayShareSpace(long device, long other) {
    return device == other || !listedDevices.contains(device) || !listedDevices.contains(other);
  }

  public boolean hasOverlay() {
    return !overlayDevices.isEmpty();
  }

  /** An overlay can give its files other devices than its directories. */
  public boolean isOverlay(long directoryDevice) {
    return overlayDevices.contains(directoryDevice);
  }

  /**
   * An overlay whose files show their layers' devices numbers a directory anew whenever it reads it
   * in.
   */
  public boolean renumbersDirectories(long device) {
    return sawUnlistedDevice && isOverlay(device);
  }

  /** A filesystem that shows through two mounts can have other rules under each. */
  public boolean hasOneSetOfRules(long directoryDevice, long fileDevice) {
    return !repeatedDevices.contains(directoryDevice) && !repeatedDevices.contains(fileDevice);
  }

  /** The whole mount is one device, so another device's numbers are moved out of the way. */
  public long visibleInode(long device, long inode) {
    if (device == topDevice) {
      return inode;
    }
    if (shiftedDevices.addIfAbsent(device)) {
      sawUnlistedDevice = true;
    }
    return inode ^ ((shiftedDevices.indexOf(device) + 1L) << NESTED_INODE_SHIFT);
  }

  /** Whether the innermost nested mount that holds an absolute path has an option. */
  public boolean hasNestedOption(String absolute, String option) {
    Mount innermost = nested.containing(absolute);
    return innermost != null && innermost.options().contains(option);
  }
}
