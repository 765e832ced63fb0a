package whofs.linux;

import org.jspecify.annotations.Nullable;

/**
 * A file's attributes from statx(2), complete enough to pass on in a FUSE reply.
 *
 * @param specialDevice the device that a device file stands for ({@code st_rdev})
 * @param born the birth time; null where the filesystem does not keep it
 */
public record FullStat(
    Stat stat,
    long gid,
    long specialDevice,
    int blockSize,
    long blocks,
    Time accessed,
    Time modified,
    Time changed,
    @Nullable Time born,
    boolean appendOnly) {
  private static final int STATX_ATTR_APPEND = 0x20;

  // struct statx
  private static final int STX_BLKSIZE = 4;
  private static final int STX_ATTRIBUTES = 8;
  private static final int STX_GID = 24;
  private static final int STX_ATIME = 64;
  private static final int STX_BTIME = 80;
  private static final int STX_CTIME = 96;
  private static final int STX_MTIME = 112;
  private static final int STX_RDEV = 128;

  /** A {@code struct statx_timestamp}. */
  public record Time(long seconds, int nanos) {
    public boolean is(@Nullable Time other) {
      return other != null && seconds == other.seconds && nanos == other.nanos;
    }

    /** Microseconds since the epoch. */
    public long micros() {
      return seconds * 1_000_000 + nanos / 1_000;
    }

    private static Time at(long struct) {
      return new Time(Memory.getLong(struct), Memory.getInt(struct + Long.BYTES));
    }
  }

  public static FullStat of(Fd file) throws ErrnoException {
    return of(file, "");
  }

  /** Does not follow a final symlink. */
  public static FullStat of(Fd directory, String name) throws ErrnoException {
    int flags = Flags.AT_SYMLINK_NOFOLLOW | Flags.AT_EMPTY_PATH | Flags.AT_NO_AUTOMOUNT;
    int mask = Flags.STATX_BASIC_STATS | Flags.STATX_BTIME;
    long struct = CachedStat.statx(directory.number(), name, flags, mask);
    return new FullStat(
        CachedStat.statAt(struct),
        Memory.getUnsignedInt(struct + STX_GID),
        CachedStat.deviceAt(struct + STX_RDEV),
        Memory.getInt(struct + STX_BLKSIZE),
        Memory.getLong(struct + CachedStat.STX_BLOCKS),
        Time.at(struct + STX_ATIME),
        Time.at(struct + STX_MTIME),
        Time.at(struct + STX_CTIME),
        (Memory.getInt(struct) & Flags.STATX_BTIME) == 0 ? null : Time.at(struct + STX_BTIME),
        (Memory.getInt(struct + STX_ATTRIBUTES) & STATX_ATTR_APPEND) != 0);
  }

  /** The bytes of storage that the file takes. Holes take none. */
  public long allocated() {
    return blocks * 512;
  }
}
