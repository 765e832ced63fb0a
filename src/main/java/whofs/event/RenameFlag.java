package whofs.event;

/** The flags of renameat2(2) that events carry: those that make it more than a rename. */
public enum RenameFlag {
  RENAME_EXCHANGE(2),
  RENAME_WHITEOUT(4);

  private final int bit;

  RenameFlag(int bit) {
    this.bit = bit;
  }

  public int bit() {
    return bit;
  }

  /** Whether this flag is set. False if the flags are {@link Event#UNKNOWN}. */
  public boolean in(int flags) {
    return flags != Event.UNKNOWN && (flags & bit) != 0;
  }

  /**
   * Keeps only the flags that are logged. Returns {@link Event#UNKNOWN} if none is set, so that a
   * plain rename is logged without a flags field.
   */
  public static int toLog(int flags) {
    int known = flags & (RENAME_EXCHANGE.bit | RENAME_WHITEOUT.bit);
    return known == 0 ? Event.UNKNOWN : known;
  }
}
