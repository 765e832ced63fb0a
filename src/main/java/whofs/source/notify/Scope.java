package whofs.source.notify;

import org.jspecify.annotations.Nullable;
import whofs.linux.Fd;

/**
 * What a watcher is for.
 *
 * @param withUses opens, reads and closes are wanted, not only changes
 * @param mount set where it reports what bypasses a mount of this process
 */
public record Scope(boolean withUses, @Nullable Beneath mount) {
  /**
   * The directory under a mount. With {@code isPrivateCopy}, writes through its descriptor are not
   * reported.
   */
  public record Beneath(Fd directory, boolean isPrivateCopy, OwnChanges changes) {}

  boolean isUnderMount() {
    return mount != null;
  }
}
