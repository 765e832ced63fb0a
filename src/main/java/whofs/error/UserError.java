package whofs.error;

/** A failure whose message names the cause and the cure. Only WHOFS_DEBUG adds a stack trace. */
public final class UserError extends RuntimeException {
  private static final long serialVersionUID = 1L;

  private final int exitStatus;

  private UserError(int exitStatus, String message) {
    super(message, null, false, Debug.ENABLED);
    this.exitStatus = exitStatus;
  }

  /** The request was sound, but could not be carried out. */
  public static UserError failed(String message) {
    return new UserError(1, message);
  }

  /** The arguments or the configuration are wrong. */
  public static UserError usage(String message) {
    return new UserError(2, message);
  }

  public int exitStatus() {
    return exitStatus;
  }
}
