package whofs.linux;

/** All of {@code struct stat}, for passing on. */
public record FullStat(
    Stat stat,
    long gid,
    long specialDevice,
    int blockSize,
    long blocks,
    Time accessed,
    Time modified,
    Time changed) {
  private static final int ST_GID = Architecture.pick(32, 28);
  private static final int ST_RDEV = Architecture.pick(40, 32);
  private static final int ST_BLKSIZE = 56;
  private static final int ST_BLOCKS = 64;
  private static final int ST_ATIM = 72;
  private static final int ST_MTIM = 88;
  private static final int ST_CTIM = 104;

  /** A {@code struct timespec}. */
  public record Time(long seconds, int nanos) {
    public boolean is(Time other) {
      return seconds == other.seconds && nanos == other.nanos;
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
    long struct = Scratch.struct();
    return new FullStat(
        directory.statInto(name, struct),
        Memory.getUnsignedInt(struct + ST_GID),
        Memory.getLong(struct + ST_RDEV),
        Memory.getInt(struct + ST_BLKSIZE),
        Memory.getLong(struct + ST_BLOCKS),
        Time.at(struct + ST_ATIM),
        Time.at(struct + ST_MTIM),
        Time.at(struct + ST_CTIM));
  }
}
