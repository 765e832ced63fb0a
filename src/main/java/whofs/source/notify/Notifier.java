package whofs.source.notify;

import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.event.Via;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FullStat;
import whofs.linux.Notification;
import whofs.linux.Stat;
import whofs.source.EventSink;
import whofs.text.Escapes;

/**
 * One queue of a kernel facility that reports on inodes. Only the watcher's thread uses it, once
 * that runs.
 */
interface Notifier {
  Via via();

  Fd fd();

  /** Starts reports on a file, or on a directory and the names in it. Returns its key. */
  String watch(Fd file, Stat stat, String path) throws ErrnoException;

  /** The key that notifications give for a file in a watched directory; null if they give none. */
  @Nullable String keyOf(Fd file, Stat stat) throws ErrnoException;

  /** Adds some notifications. Returns false if there were none. */
  boolean read(List<Notification> into);

  /** Warns that a limit of the kernel's has been reached. */
  static void warnOutOf(EventSink sink, String resource, String sysctl, String path) {
    sink.warnOnce(
        sysctl,
        "out of "
            + resource
            + " at "
            + Escapes.escape(path)
            + ", so events there and further on may be missed; raise the sysctl "
            + sysctl);
  }

  /** The sysctl that limits the queue. */
  String queueLimit();

  /** Hears of a write to a file outside the watch. */
  void unwanted(Notification write);

  default boolean isIgnored(String key) {
    return false;
  }

  default void unwatch(String key) {}

  /** Whether changes in a new directory are reported even before it is watched. */
  default boolean coversNewDirectories(String directoryKey) {
    return false;
  }

  /** Whether that holds for opens and reads too. */
  default boolean coversAllEvents(String directoryKey) {
    return false;
  }

  /**
   * Hears that a file, or for a null key a directory, has come into the watch at a path. Returns
   * whether a write since that time may have gone unreported.
   */
  default boolean stopIgnoring(@Nullable String key, String path, FullStat.Time arrived) {
    return false;
  }

  /** An O_PATH descriptor, wherever the inode is by now. */
  default Fd locate(String key) throws ErrnoException {
    throw new ErrnoException(Errno.ESTALE);
  }

  /** Filesystems have come or gone, and their numbers may mean others. */
  default void forgetFilesystems() {}
}
