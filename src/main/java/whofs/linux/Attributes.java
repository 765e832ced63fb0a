package whofs.linux;

import java.util.Set;

/**
 * Reads and changes the attributes of the inode behind a descriptor, which may be O_PATH. Most of
 * these system calls reject an O_PATH descriptor, so they are given its link in /proc/self/fd,
 * which cannot resolve to any other inode.
 */
public final class Attributes {
  /** The {@code f_type} of ext4, XFS, Btrfs, tmpfs and overlayfs. */
  private static final Set<Integer> PROMPT_BLOCK_COUNTS =
      Set.of(0xEF53, 0x58465342, 0x9123683E, 0x01021994, 0x794C7630);

  // struct statfs, and where struct statvfs keeps the same fields
  private static final int STATFS_BSIZE = 8;
  private static final int STATFS_BLOCKS = 16;
  private static final int STATFS_FFREE = 48;
  private static final int STATFS_FSID = 56;
  private static final int STATFS_NAMELEN = 64;
  private static final int STATFS_FRSIZE = 72;
  private static final int STATVFS_FRSIZE = 8;
  private static final int STATVFS_BLOCKS = 16;
  private static final int STATVFS_NAMEMAX = 80;

  // struct timespec
  private static final int TV_NSEC = 8;
  private static final int TIMESPEC_SIZE = 16;
  private static final long UTIME_NOW = (1L << 30) - 1;
  private static final long UTIME_OMIT = (1L << 30) - 2;

  private Attributes() {}

  /** Checks access as access(2) does, with the real uid and gid. */
  public static void checkAccess(Fd file, int mask) throws ErrnoException {
    Syscall.FACCESSAT.call(Flags.AT_FDCWD, path(file), mask);
  }

  /**
   * Checks access with this thread's fsuid and fsgid (AT_EACCESS). Needs faccessat2(2), which came
   * with Linux 5.8.
   */
  public static void checkOwnAccess(Fd file, int mask) throws ErrnoException {
    Syscall.FACCESSAT2.call(
        file.number(), Scratch.path(""), mask, Flags.AT_EMPTY_PATH | Flags.AT_EACCESS);
  }

  public static void setMode(Fd file, int mode) throws ErrnoException {
    Syscall.FCHMODAT.call(Flags.AT_FDCWD, path(file), mode);
  }

  /** Changes the owner and the group. An id of -1 is left unchanged. */
  public static void setOwner(Fd file, int uid, int gid) throws ErrnoException {
    Syscall.FCHOWNAT.call(file.number(), Scratch.path(""), uid, gid, Flags.AT_EMPTY_PATH);
  }

  /** Sets atime and mtime. {@code times} is the address of two {@code struct timespec}. */
  public static void setTimes(Fd file, long times) throws ErrnoException {
    Syscall.UTIMENSAT.call(Flags.AT_FDCWD, path(file), times);
  }

  /**
   * Sets only the modification time, to now. inotify reports this change as a write (IN_MODIFY).
   */
  public static void touchModified(Fd file) throws ErrnoException {
    long times = Scratch.zeroedStruct();
    Memory.putLong(times + TV_NSEC, UTIME_OMIT);
    Memory.putLong(times + TIMESPEC_SIZE + TV_NSEC, UTIME_NOW);
    Syscall.UTIMENSAT.call(file.number(), Scratch.path(""), times, Flags.AT_EMPTY_PATH);
  }

  public static void setSize(Fd file, long size) throws ErrnoException {
    Syscall.TRUNCATE.call(path(file), size);
  }

  public static long getExtended(Fd file, String name, long value, long size)
      throws ErrnoException {
    return Syscall.GETXATTR.call(path(file), Scratch.secondPath(name), value, size);
  }

  public static void setExtended(Fd file, String name, long value, long size, int flags)
      throws ErrnoException {
    Syscall.SETXATTR.call(path(file), Scratch.secondPath(name), value, size, flags);
  }

  public static long listExtended(Fd file, long list, long size) throws ErrnoException {
    return Syscall.LISTXATTR.call(path(file), list, size);
  }

  public static void removeExtended(Fd file, String name) throws ErrnoException {
    Syscall.REMOVEXATTR.call(path(file), Scratch.secondPath(name));
  }

  /** Fills the sizes and counts of the {@code struct statvfs} at an address. */
  public static void describeFilesystem(Fd file, long statvfs) throws ErrnoException {
    long statfs = statfs(file);
    Memory.putLong(statvfs, Memory.getLong(statfs + STATFS_BSIZE));
    Memory.putLong(statvfs + STATVFS_FRSIZE, Memory.getLong(statfs + STATFS_FRSIZE));
    Memory.move(
        statfs + STATFS_BLOCKS,
        statvfs + STATVFS_BLOCKS,
        STATFS_FFREE + Long.BYTES - STATFS_BLOCKS);
    Memory.putLong(statvfs + STATVFS_NAMEMAX, Memory.getLong(statfs + STATFS_NAMELEN));
  }

  /**
   * Whether a write shows in {@code st_blocks} as soon as it returns. On ZFS, NFS and many others
   * the count lags, so that fresh data looks like a hole.
   */
  public static boolean countsBlocksAtOnce(Fd file) throws ErrnoException {
    return PROMPT_BLOCK_COUNTS.contains(Memory.getInt(statfs(file)));
  }

  /** Returns {@code f_fsid} from fstatfs(2). */
  public static long filesystemId(Fd file) throws ErrnoException {
    return Memory.getLong(statfs(file) + STATFS_FSID);
  }

  private static long statfs(Fd file) throws ErrnoException {
    Syscall.FSTATFS.call(file.number(), Scratch.struct());
    return Scratch.struct();
  }

  private static long path(Fd file) throws ErrnoException {
    return Scratch.path(file.procPath());
  }
}
