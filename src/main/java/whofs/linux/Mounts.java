package whofs.linux;

/** The calls that copy and remove mounts. All need CAP_SYS_ADMIN. */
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

  /** A copy of the mounts at and below a directory that only the returned descriptor reaches. */
  public static Fd privateCopy(Fd directory) throws ErrnoException {
    int flags = OPEN_TREE_CLONE | Flags.O_CLOEXEC | WHOLE_TREE;
    Fd copy = new Fd(Syscall.OPEN_TREE.call(directory.number(), Scratch.path(""), flags));
    long attributes = Scratch.zeroedStruct();
    Memory.putLong(attributes + ATTR_PROPAGATION, MS_PRIVATE);
    // Kernels that lack this call propagate nothing into such a copy anyway.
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
   * Has the kernel drop the cached names of a filesystem that nothing uses, as it does at every
   * remount ({@code shrink_dcache_sb}). No option changes. Takes the root of a mount.
   */
  public static void dropUnusedNames(Fd root) throws ErrnoException {
    int flags = CLOSE_ON_EXEC | FSPICK_EMPTY_PATH;
    try (Fd context = new Fd(Syscall.FSPICK.call(root.number(), Scratch.path(""), flags))) {
      Syscall.FSCONFIG.call(context.number(), FSCONFIG_CMD_RECONFIGURE);
    }
  }

  /** A mount of a filesystem that needs no source, which only the returned descriptor reaches. */
  static Fd privateInstance(String type) throws ErrnoException {
    try (Fd context = new Fd(Syscall.FSOPEN.call(Scratch.path(type), CLOSE_ON_EXEC))) {
      Syscall.FSCONFIG.call(context.number(), FSCONFIG_CMD_CREATE);
      return new Fd(Syscall.FSMOUNT.call(context.number(), CLOSE_ON_EXEC));
    }
  }

  /**
   * A read-only mount of the top subvolume of a btrfs that is mounted already. Only the returned
   * descriptor reaches it.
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

  /** Makes a private copy show at a directory or file. */
  public static void attach(Fd copy, Fd point) throws ErrnoException {
    Syscall.MOVE_MOUNT.call(
        copy.number(), Scratch.path(""), point.number(), Scratch.path(""), MOVE_MOUNT_EMPTY_PATHS);
  }

  /**
   * Makes a private copy, and all that is mounted in it, noatime. Before Linux 5.12 it does
   * nothing.
   */
  public static void keepAccessTimes(Fd copy) throws ErrnoException {
    long attributes = Scratch.zeroedStruct();
    Memory.putLong(attributes, MOUNT_ATTR_NOATIME);
    Memory.putLong(attributes + ATTR_CLEAR, MOUNT_ATTR_ATIME_MASK);
    Syscall.MOUNT_SETATTR.attempt(
        copy.number(), Scratch.path(""), WHOLE_TREE, attributes, ATTR_SIZE);
  }

  public static void forbidSymlinks(String point) throws ErrnoException {
    long attributes = Scratch.zeroedStruct();
    Memory.putLong(attributes, MOUNT_ATTR_NOSYMFOLLOW);
    Syscall.MOUNT_SETATTR.call(
        Flags.AT_FDCWD, Scratch.path(point), Flags.AT_SYMLINK_NOFOLLOW, attributes, ATTR_SIZE);
  }
}
