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

/**
 * The filesystems at and below the real directory, and the special handling that each needs from
 * the server.
 */
public final class Volumes {
  /**
   * The filesystem types on which close(2) cannot fail, and on which deleting an open file leaves
   * no temporary name behind, as NFS does.
   */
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
    if (mount.isKernelInterface()) {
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

  /**
   * Whether a user may reach a device through the mount. False where the filesystem would check the
   * server's process in place of the user's: on a kernel interface, and on a FUSE mount without
   * allow_other.
   */
  public boolean admits(long device, int uid) {
    Long allowed = onlyAllowedUids.isEmpty() ? null : onlyAllowedUids.get(device);
    return allowed == null || allowed == Integer.toUnsignedLong(uid);
  }

  /**
   * Whether close(2) cannot fail on the device, and holding a deleted file open leaves no name
   * behind.
   */
  public boolean isLocal(long device) {
    return remoteDevices.isEmpty() || !remoteDevices.contains(device);
  }

  public boolean areAllLocal() {
    return remoteDevices.isEmpty();
  }

  /**
   * Whether two devices may share free space. A btrfs subvolume or an overlay's layer has a device
   * number of its own that mountinfo does not list, so an unlisted device may share with any other.
   */
  public boolean mayShareSpace(long device, long other) {
    return device == other || !listedDevices.contains(device) || !listedDevices.contains(other);
  }

  public boolean hasOverlay() {
    return !overlayDevices.isEmpty();
  }

  /**
   * Whether a directory is on an overlay. Pass a directory's device, since an overlay's files can
   * report other devices.
   */
  public boolean isOverlay(long directoryDevice) {
    return overlayDevices.contains(directoryDevice);
  }

  /**
   * Whether the inode numbers of directories on a device can change. An overlay whose files report
   * their layers' devices gives a directory a new inode number each time it loads the directory's
   * inode.
   */
  public boolean renumbersDirectories(long device) {
    return sawUnlistedDevice && isOverlay(device);
  }

  /**
   * Whether neither device is mounted more than once in the tree. A filesystem that is mounted
   * twice can have different options, such as ro, on each mount.
   */
  public boolean areMountedOnce(long directoryDevice, long fileDevice) {
    return !repeatedDevices.contains(directoryDevice) && !repeatedDevices.contains(fileDevice);
  }

  /**
   * Returns the inode number to report through the mount. The whole mount has one device number, so
   * the inode numbers of every other device get that device's index XORed into their high bits to
   * avoid collisions.
   */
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
