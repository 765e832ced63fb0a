package whofs.log;

/**
 * When a log file is rotated.
 *
 * @param keep how many older files stay, as NAME.1 (the newest) to NAME.keep
 */
public record Rotation(long maxBytes, int keep) {
  public static final Rotation NEVER = new Rotation(Long.MAX_VALUE, 0);
  public static final Rotation DEFAULT = new Rotation(50L << 20, 4);
}
