package whofs.linux;

/**
 * What the kernel already knows of a file, from statx(2). Asking sends no request to a FUSE or NFS
 * server, so it neither shows in a log nor waits for a hung mount.
 *
 * @param mountId as in mountinfo, or -1 before Linux 5.8
 */
public record CachedStat(Stat stat, int mountId) {
  private static final int STATX_BASIC_STATS = 0x7FF;
  private static final int STATX_MNT_ID = 0x1000;

  // struct statx
  private static final int STX_NLINK = 16;
  private static final int STX_UID = 20;
  private static final int STX_MODE = 28;
  private static final int STX_INO = 32;
  private static final int STX_SIZE = 40;
  private static final int STX_DEV_MAJOR = 136;
  private static final int STX_DEV_MINOR = 140;
  private static final int STX_MNT_ID = 144;

  /** Follows a final symlink, such as one in /proc. */
  public static CachedStat of(String path) throws ErrnoException {
    long struct = Scratch.struct();
    int flags = Flags.AT_STATX_DONT_SYNC | Flags.AT_NO_AUTOMOUNT;
    Syscall.STATX.call(
        Flags.AT_FDCWD, Scratch.path(path), flags, STATX_BASIC_STATS | STATX_MNT_ID, struct);
    Stat stat =
        new Stat(
            Stat.device(
                Memory.getInt(struct + STX_DEV_MAJOR), Memory.getInt(struct + STX_DEV_MINOR)),
            Memory.getLong(struct + STX_INO),
            Memory.getShort(struct + STX_MODE),
            Memory.getUnsignedInt(struct + STX_NLINK),
            Memory.getUnsignedInt(struct + STX_UID),
            Memory.getLong(struct + STX_SIZE));
    boolean hasMount = (Memory.getInt(struct) & STATX_MNT_ID) != 0;
    return new CachedStat(stat, hasMount ? Memory.getInt(struct + STX_MNT_ID) : -1);
  }
}
