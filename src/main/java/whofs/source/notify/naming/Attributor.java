package whofs.source.notify.naming;

import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import whofs.linux.Fd;
import whofs.linux.Notification;

/**
 * Names the process behind a notification. There are two chances: when it is read from the kernel,
 * and when it is about to be logged. Only the watcher's thread calls it, and times are those of
 * {@link System#nanoTime}.
 */
public interface Attributor {
  /** Who a notification that has just been read came from, if it happened between the two times. */
  Attribution attribute(Notification notification, long from, long to);

  /**
   * The last word on a notification that will be logged.
   *
   * @param first what {@link #attribute} gave
   * @param path gives the file's path, or null if that is not watched
   * @param closedSince tells whether a writer has closed the file after this notification
   */
  default Attribution confirm(
      Notification notification,
      Attribution first,
      Supplier<@Nullable String> path,
      BooleanSupplier closedSince) {
    return first;
  }

  /** Learns of the processes that have started, changed or ended. */
  default void catchUp() {}

  /** Does the slow work that can wait. No notification from before {@code time} is left unread. */
  default void tidy(long time) {}

  /** Readable when there is something to catch up with; null if processes are not followed. */
  default @Nullable Fd fd() {
    return null;
  }

  /** Whether processes are followed, and none has started, changed or ended since that time. */
  default boolean isCalmSince(long time) {
    return false;
  }

  default void close() {}
}
