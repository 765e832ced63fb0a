package whofs.linux;

import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.text.PathNames;

/** The mounts of one namespace, as mountinfo lists them. */
public record MountTable(List<Mount> mounts) {
  public static final String OWN_FILE = "/proc/self/mountinfo";

  /**
   * One line of mountinfo.
   *
   * @param root the directory of the filesystem that is mounted at {@code point}
   * @param options the per-mount options, followed by the superblock's
   */
  public record Mount(
      int id,
      int parentId,
      long device,
      String root,
      String point,
      String type,
      String source,
      List<String> options) {
    public static final String WHOFS_SUBTYPE = "whofs";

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

    /**
     * Whether it is a pseudo-filesystem, which stores nothing and whose answers depend on the
     * caller.
     */
    public boolean isKernelInterface() {
      return KERNEL_INTERFACES.contains(type);
    }

    /** False also for an automounter's trigger, and for huge pages, which take no write(2). */
    public boolean storesFiles() {
      return !isKernelInterface() && !type.equals("autofs") && !type.equals("hugetlbfs");
    }

    public boolean isWhofs() {
      return type.equals("fuse." + WHOFS_SUBTYPE);
    }

    /** The user who made a FUSE mount; -1 for any other mount. */
    public long fuseOwner() {
      String owner = option("user_id");
      return owner == null ? -1 : Long.parseLong(owner);
    }

    /** The value of an option, or null. */
    public @Nullable String option(String name) {
      return options.stream()
          .filter(option -> option.startsWith(name + "="))
          .map(option -> unescape(option.substring(name.length() + 1)))
          .findFirst()
          .orElse(null);
    }

    /** Converts a path at or below the mount point to a path from the filesystem's own root. */
    public String withinFilesystem(String path) {
      return PathNames.rebase(path, point, root);
    }
  }

  /** This process's mounts, followed by those of the {@link ContainerRoots}. */
  public static MountTable own() throws ErrnoException {
    return ContainerRoots.addMountsTo(parse(Io.readFile(OWN_FILE)));
  }

  public static MountTable parse(String mountinfo) {
    List<Mount> mounts = new ArrayList<>();
    for (String line : mountinfo.split("\n", -1)) {
      List<String> fields = List.of(line.split(" ", -1));
      int separator = fields.indexOf("-");
      if (separator < 6 || fields.size() < separator + 4) {
        continue;
      }
      String[] device = fields.get(2).split(":", -1);
      mounts.add(
          new Mount(
              Integer.parseInt(fields.get(0)),
              Integer.parseInt(fields.get(1)),
              Stat.device(Long.parseLong(device[0]), Long.parseLong(device[1])),
              unescape(fields.get(3)),
              unescape(fields.get(4)),
              fields.get(separator + 1),
              unescape(fields.get(separator + 2)),
              List.of((fields.get(5) + "," + fields.get(separator + 3)).split(",", -1))));
    }
    return new MountTable(mounts);
  }

  /** Whether the mount is visible, with no other mount on top of it or of a directory above it. */
  public boolean shows(Mount mount) {
    return mount.equals(containing(mount.point));
  }

  /**
   * The mount in which a lookup of this path ends. Null only inside a chroot, whose root mount
   * mountinfo may omit.
   */
  public @Nullable Mount containing(String path) {
    Mount reached = null;
    while (true) {
      Mount next = null;
      for (Mount mount : mounts) {
        boolean isChild =
            reached == null
                ? isTopLevel(mount)
                : mount.parentId == reached.id && mount.id != reached.id;
        // A lookup crosses the shallowest mount first, which hides its deeper siblings.
        if (PathNames.isWithin(path, mount.point)
            && isChild
            && (next == null || mount.point.length() <= next.point.length())) {
          next = mount;
        }
      }
      if (next == null) {
        return reached;
      }
      reached = next;
    }
  }

  /** The mount of an open file, or else the one that its path ends in. */
  public @Nullable Mount mountOf(Fd file, String path) throws ErrnoException {
    Mount own = withId(CachedStat.of(file.procPath()).mountId());
    return own != null ? own : containing(path);
  }

  /** Whether an open file's mount has been unmounted. Always false before Linux 5.8. */
  public boolean hasLost(Fd file) throws ErrnoException {
    int id = CachedStat.of(file.procPath()).mountId();
    return id >= 0 && withId(id) == null;
  }

  /** The mounts strictly below a directory, hidden ones too. */
  public List<Mount> below(String directory) {
    return mounts.stream()
        .filter(
            mount -> !mount.point.equals(directory) && PathNames.isWithin(mount.point, directory))
        .toList();
  }

  /**
   * Returns the current entry of a mount that may have moved, or null if the mount is gone. The
   * kernel gives a removed mount's id and device number to the very next mount, which may then be
   * mistaken for the earlier mount.
   */
  public @Nullable Mount now(Mount earlier) {
    Mount listed = withId(earlier.id);
    return listed != null && listed.device == earlier.device && listed.type.equals(earlier.type)
        ? listed
        : null;
  }

  /** Whether the mount still exists at the same mount point. */
  public boolean hasInPlace(Mount mount) {
    Mount listed = now(mount);
    return listed != null && listed.point.equals(mount.point);
  }

  public @Nullable Mount withId(int id) {
    for (Mount mount : mounts) {
      if (mount.id == id) {
        return mount;
      }
    }
    return null;
  }

  boolean isTopLevel(Mount mount) {
    return mount.parentId == mount.id || withId(mount.parentId) == null;
  }

  /** The kernel writes a space, tab, newline or backslash as a backslash and three octal digits. */
  public static String unescape(String field) {
    return field
        .replace("\\040", " ")
        .replace("\\011", "\t")
        .replace("\\012", "\n")
        .replace("\\134", "\\");
  }
}
