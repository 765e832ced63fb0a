package whofs.event;

import java.util.Arrays;

/** The flags of open(2) that events carry. Their values are the same on x86-64 and arm64. */
public enum OpenFlag {
  O_WRONLY(01),
  O_RDWR(02),
  /** The kernel's FMODE_EXEC: the file is opened to be run. */
  O_EXEC(040),
  O_CREAT(0100),
  O_EXCL(0200),
  O_TRUNC(01000),
  O_APPEND(02000),
  O_NONBLOCK(04000),
  O_DSYNC(010000),
  O_NOATIME(01000000),
  O_SYNC(04000000),
  O_TMPFILE(020000000);

  /** Every bit that has a name here. */
  public static final int ALL = Arrays.stream(values()).mapToInt(OpenFlag::bit).sum();

  private final int bit;

  OpenFlag(int bit) {
    this.bit = bit;
  }

  public int bit() {
    return bit;
  }

  /** Whether this flag is set. False if the flags are {@link Event#UNKNOWN}. */
  public boolean in(int flags) {
    return flags != Event.UNKNOWN && (flags & bit) != 0;
  }

  public static boolean allowWriting(int flags) {
    return O_WRONLY.in(flags) || O_RDWR.in(flags);
  }
}
