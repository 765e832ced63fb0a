package whofs.backing;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.linux.Mounts;
import whofs.process.Proc;
import whofs.text.PathNames;

/** The real directory, held by a descriptor from before it was covered. */
public final class BackingTree {
  /** Filesystems on which close(2) cannot fail and a deleted open file leaves no name behind. */
  private static final Set<String> LOCAL_TYPES =
      Set.of(
          "ext2",
          "ext3",
          "ext4",
          "xfs",
          "btrfs",
          "tmpfs",
          "ramfs",
          "f2fs",
          "zfs",
          "bcachefs",
          "overlay");

  private static final int NESTED_INODE_SHIFT = 52;

  private final String path;
  private final Fd root;
  private final String rootLink;
  private final boolean privateCopy;
  private final List<Mount> nested = new ArrayList<>();
  private final CopyOnWriteArrayList<Long> shiftedDevices = new CopyOnWriteArrayList<>();
  private final boolean hasSubvolumes;
  private final long device;
  private final boolean local;
  private final boolean hasOverlay;
  private final Set<Long> repeatedDevices = new HashSet<>();

  public BackingTree(String path, MountTable table) throws ErrnoException {
    this.path = path;
    Fd directory = Fd.CWD.open(path, Flags.O_PATH | Flags.O_DIRECTORY);
    Fd copy = copyIfPermitted(directory);
    this.privateCopy = copy.number() != directory.number();
    if (privateCopy) {
      directory.close();
    }
    this.root = Fd.borrow(copy.number());
    this.rootLink = root.path();
    this.device = root.stat().device();
    nested.addAll(table.below(path));
    Mount top = table.containing(path);
    nested.forEach(mount -> shiftedDevices.addIfAbsent(mount.device()));
    this.hasSubvolumes =
        (top != null && isBtrfs(top)) || nested.stream().anyMatch(BackingTree::isBtrfs);
    this.local = top != null && isLocal(top) && nested.stream().allMatch(BackingTree::isLocal);
    this.hasOverlay =
        (top != null && top.type().equals("overlay"))
            || nested.stream().anyMatch(mount -> mount.type().equals("overlay"));
    Set<Long> seen = new HashSet<>(Set.of(device));
    nested.stream()
        .map(Mount::device)
        .filter(each -> !seen.add(each))
        .forEach(repeatedDevices::add);
  }

  /** On a mount of its own, fanotify can tell the server's traffic from everyone else's. */
  private static Fd copyIfPermitted(Fd directory) {
    try {
      return Mounts.privateCopy(directory, true);
    } catch (ErrnoException e) {
      return directory;
    }
  }

  private static boolean isBtrfs(Mount mount) {
    return mount.type().equals("btrfs");
  }

  private static boolean isLocal(Mount mount) {
    return LOCAL_TYPES.contains(mount.type());
  }

  /** The absolute path at which users see the directory. */
  public String path() {
    return path;
  }

  /** Closing it does nothing. */
  public Fd root() {
    return root;
  }

  public boolean isPrivateCopy() {
    return privateCopy;
  }

  public boolean isLocal() {
    return local;
  }

  /**
   * Whether all names of an inode lead to one file with one set of rules. They do not where a
   * filesystem shows through two mounts, or on an overlay, which splits them at the first write.
   */
  public boolean areLinksAlike(long fileDevice) {
    return !hasOverlay && !repeatedDevices.contains(fileDevice);
  }

  /** The absolute name that an open file has now, or had last. */
  public String lastPathOf(Fd file) {
    try {
      String link = Proc.withoutDeletedMark(file.path());
      return PathNames.isWithin(link, rootLink)
          ? PathNames.rebase(link, rootLink, path)
          : PathNames.join(path, "?");
    } catch (ErrnoException e) {
      return PathNames.join(path, "?");
    }
  }

  /** The whole mount is one device, so a nested filesystem's numbers are moved out of the way. */
  public long visibleInode(long fileDevice, long inode) {
    if (fileDevice == device) {
      return inode;
    }
    // An overlay gives its files other devices than its directories, without any clash.
    if (hasSubvolumes) {
      shiftedDevices.addIfAbsent(fileDevice);
    }
    return inode ^ ((shiftedDevices.indexOf(fileDevice) + 1L) << NESTED_INODE_SHIFT);
  }

  /** Whether the innermost nested mount that holds an absolute path forbids running programs. */
  public boolean isNestedNoexec(String absolute) {
    Mount innermost = new MountTable(nested).containing(absolute);
    return innermost != null && innermost.options().contains("noexec");
  }
}
