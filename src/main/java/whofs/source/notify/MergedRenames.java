package whofs.source.notify;

import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.function.BooleanSupplier;
import java.util.function.Predicate;

/**
 * Detects renames that fanotify has dropped. fanotify_merge() merges a rename into an equal one
 * that is still queued. So if an inode goes from a to b, back to a, and to b again, the last step
 * is missing, and the tree has the inode under the wrong name.
 *
 * <p>This can happen only if an inode returns to a name before the queue has been empty. The class
 * remembers such inodes, and checks where they really are once the queue is empty.
 */
final class MergedRenames {
  private static final int MAX_DEPARTURES = 4096;

  private final Predicate<String> isGone;

  /** An inode's key followed by a name that the inode has left. */
  private final Set<String> departures = new HashSet<>();

  /** By key, the inodes that have come back to a name, and the last name that each has taken. */
  private final Map<String, Arrival> returned = new HashMap<>();

  /** An inode has left a name that it was not known to have. */
  private boolean skippedAMove;

  private record Arrival(String name, BooleanSupplier isThere, boolean isDirectory) {}

  /** {@code isGone} says whether the inode with a key has been deleted. */
  MergedRenames(Predicate<String> isGone) {
    this.isGone = isGone;
  }

  /**
   * Records a rename. {@code from} and {@code to} are each a directory's key followed by a name.
   * {@code isThere} looks whether the inode has the new name.
   */
  void record(String key, String from, String to, BooleanSupplier isThere, boolean isDirectory) {
    Arrival last = returned.get(key);
    skippedAMove |= last != null && !last.name().equals(from);
    if (last != null || departures.contains(key + to) || departures.size() >= MAX_DEPARTURES) {
      returned.put(key, new Arrival(to, isThere, isDirectory));
    } else {
      departures.add(key + from);
    }
  }

  /** Whether renames have come since the last check. */
  boolean needsCheck() {
    return !departures.isEmpty();
  }

  /** Whether the sequence of notifications alone proves that a rename is missing. */
  boolean hasSkippedAMove() {
    return skippedAMove;
  }

  /**
   * Whether an inode is not where its last notification put it. An unread notification may still
   * explain the difference.
   */
  boolean hasMisplacedInode() {
    return !returned.isEmpty()
        && !returned.entrySet().stream()
            .allMatch(each -> isAtLastName(each.getKey(), each.getValue()));
  }

  void clear() {
    skippedAMove = false;
    returned.clear();
    departures.clear();
  }

  /**
   * Whether the inode is still at its last reported name. A deleted directory counts as misplaced:
   * its last name cannot be checked, and the paths logged below it depend on that name.
   */
  private boolean isAtLastName(String key, Arrival last) {
    return isGone.test(key) ? !last.isDirectory() : last.isThere().getAsBoolean();
  }
}
