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

  /** False for unknown flags. */
  public boolean in(int flags) {
    return flags != Event.UNKNOWN && (flags & bit) != 0;
  }

  /** Unknown where none is set, since a plain rename has no such field. */
  public static int toLog(int flags) {
    int known = flags & (RENAME_EXCHANGE.bit | RENAME_WHITEOUT.bit);
    return known == 0 ? Event.UNKNOWN : known;
  }
}
