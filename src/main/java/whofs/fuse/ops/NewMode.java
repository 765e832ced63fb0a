package whofs.fuse.ops;

/**
 * The mode that a caller asks for, and its umask, which the real filesystem weighs against default
 * ACLs.
 */
public record NewMode(int requested, int umask) {
  int masked() {
    return requested & ~umask;
  }
}
