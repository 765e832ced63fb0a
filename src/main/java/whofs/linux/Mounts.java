package whofs.linux;

/** The system calls that create, copy, change and remove mounts. All need CAP_SYS_ADMIN. */
public final class Mounts {
  private static final int OPEN_TREE_CLONE = 1;
  private static final int CLOSE_ON_EXEC = 1;
  private static final int FSCONFIG_SET_FLAG = 0;
  private static final int FSCONFIG_SET_STRING = 1;
  private static final String BTRFS_TOP_SUBVOLUME = "5";
  private static final int FSCONFIG_CMD_CREATE = 6;
  private static final int FSCONFIG_CMD_RECONFIGURE = 7;
  private static final int FSPICK_EMPTY_PATH = 8;
  private static final int MNT_FORCE = 1;
  private static final int MNT_DETACH = 2;
  private static final int UMOUNT_NOFOLLOW = 8;
  private static final int MOVE_MOUNT_EMPTY_PATHS = 0x44;
  private static final int MOUNT_ATTR_NOSYMFOLLOW = 0x200000;
  private static final int MOUNT_ATTR_NOATIME = 0x10;
  private static final int MOUNT_ATTR_ATIME_MASK = 0x70;
  private static final int MS_PRIVATE = 1 << 18;
  private static final int WHOLE_TREE = Flags.AT_EMPTY_PATH | Flags.AT_RECURSIVE;

  // struct mount_attr
  private static final int ATTR_CLEAR = 8;
  private static final int ATTR_PROPAGATION = 16;
  private static final int ATTR_SIZE = 32;

  private Mounts() {}

  /**
   * Copies the mounts at and below a directory with open_tree(2). The copy is detached: only the
   * returned descriptor reaches it.
   */
  public static Fd privateCopy(Fd directory) throws ErrnoException {
    int flags = OPEN_TREE_CLONE | Flags.O_CLOEXEC | WHOLE_TREE;
    Fd copy = new Fd(Syscall.OPEN_TREE.call(directory.number(), Scratch.path(""), flags));
    long attributes = Scratch.zeroedStruct();
    Memory.putLong(attributes + ATTR_PROPAGATION, MS_PRIVATE);
    // Kernels that lack mount_setattr propagate no mounts into a detached copy anyway.
    Syscall.MOUNT_SETATTR.attempt(
        copy.number(), Scratch.path(""), WHOLE_TREE, attributes, ATTR_SIZE);
    return copy;
  }

  /** Removes a mount from the tree at once. Files that are open through it keep working. */
  public static void detach(String point) throws ErrnoException {
    Syscall.UMOUNT2.call(Scratch.path(point), MNT_DETACH | UMOUNT_NOFOLLOW);
  }

  /** Removes a FUSE mount from the tree, and fails every waiting and later request to it. */
  public static void abortAndDetach(String point) throws ErrnoException {
    Syscall.UMOUNT2.call(Scratch.path(point), MNT_FORCE | MNT_DETACH | UMOUNT_NOFOLLOW);
  }

  /**
   * Makes the kernel drop a filesystem's unused dentries, as it does at every remount ({@code
   * shrink_dcache_sb}). No option changes. {@code root} must be the root of a mount.
   */
  public static void shrinkDcache(Fd root) throws ErrnoException {
    int flags = CLOSE_ON_EXEC | FSPICK_EMPTY_PATH;
    try (Fd context = new Fd(Syscall.FSPICK.call(root.number(), Scratch.path(""), flags))) {
      Syscall.FSCONFIG.call(context.number(), FSCONFIG_CMD_RECONFIGURE);
    }
  }

  /**
   * Creates a detached mount of a filesystem type that needs no source. Only the returned
   * descriptor reaches the mount.
   */
  static Fd privateInstance(String type) throws ErrnoException {
    try (Fd context = new Fd(Syscall.FSOPEN.call(Scratch.path(type), CLOSE_ON_EXEC))) {
      Syscall.FSCONFIG.call(context.number(), FSCONFIG_CMD_CREATE);
      return new Fd(Syscall.FSMOUNT.call(context.number(), CLOSE_ON_EXEC));
    }
  }

  /**
   * Creates a detached, read-only mount of the top subvolume of a btrfs that is already mounted.
   * Only the returned descriptor reaches the new mount.
   */
  public static Fd topOfBtrfs(MountTable.Mount mounted) throws ErrnoException {
    try (Fd context = new Fd(Syscall.FSOPEN.call(Scratch.path("btrfs"), CLOSE_ON_EXEC))) {
      setOption(context, "source", mounted.source());
      setOption(context, "subvolid", BTRFS_TOP_SUBVOLUME);
      Syscall.FSCONFIG.call(context.number(), FSCONFIG_SET_FLAG, Scratch.path("ro"));
      Syscall.FSCONFIG.call(context.number(), FSCONFIG_CMD_CREATE);
      return new Fd(Syscall.FSMOUNT.call(context.number(), CLOSE_ON_EXEC));
    }
  }

  private static void setOption(Fd context, String key, String value) throws ErrnoException {
    Syscall.FSCONFIG.call(
        context.number(), FSCONFIG_SET_STRING, Scratch.path(key), Scratch.secondPath(value));
  }

  /** Attaches a detached copy at a directory or file, with move_mount(2). */
  public static void attach(Fd copy, Fd point) throws ErrnoException {
    Syscall.MOVE_MOUNT.call(
        copy.number(), Scratch.path(""), point.number(), Scratch.path(""), MOVE_MOUNT_EMPTY_PATHS);
  }

  /**
   * Sets noatime on a detached copy and on every mount inside it. Does nothing before Linux 5.12,
   * which added mount_setattr(2).
   */
  public static void setNoatime(Fd copy) throws ErrnoException {
    long attributes = Scratch.zeroedStruct();
    Memory.putLong(attributes, MOUNT_ATTR_NOATIME);
    Memory.putLong(attributes + ATTR_CLEAR, MOUNT_ATTR_ATIME_MASK);
    Syscall.MOUNT_SETATTR.attempt(
        copy.number(), Scratch.path(""), WHOLE_TREE, attributes, ATTR_SIZE);
  }

  /** Sets nosymfollow on the mount at a path. */
  public static void forbidSymlinks(String point) throws ErrnoException {
    long attributes = Scratch.zeroedStruct();
    Memory.putLong(attributes, MOUNT_ATTR_NOSYMFOLLOW);
    Syscall.MOUNT_SETATTR.call(
        Flags.AT_FDCWD, Scratch.path(point), Flags.AT_SYMLINK_NOFOLLOW, attributes, ATTR_SIZE);
  }
}
