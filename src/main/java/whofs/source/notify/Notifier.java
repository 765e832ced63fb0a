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
 * One fanotify group or inotify instance. It identifies an inode by a key: the filesystem id and
 * file handle for fanotify, the watch descriptor for inotify. Once the source's thread runs, only
 * that thread uses a notifier.
 */
interface Notifier {
  Via via();

  Fd fd();

  /** Starts reports on a file, or on a directory and the names in it. Returns its key. */
  String watch(Fd file, Stat stat, String path) throws ErrnoException;

  /** The key that notifications give for a file in a watched directory; null if they give none. */
  @Nullable String keyOf(Fd file, Stat stat) throws ErrnoException;

  /** Appends a batch of notifications from the kernel. Returns false if there were none. */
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

  /**
   * Called for a write to a file outside the watch, so that the notifier can suppress further ones.
   */
  void unwanted(Notification write);

  default boolean isIgnored(String key) {
    return false;
  }

  default void unwatch(String key) {}

  /** Whether changes in a new directory are reported even before it is watched. */
  default boolean coversNewDirectories(String directoryKey) {
    return false;
  }

  /**
   * Whether a filesystem mark reports every wanted event, even opens and reads, without inode
   * marks.
   */
  default boolean coversAllEvents(String directoryKey) {
    return false;
  }

  /**
   * Removes the ignore mark of a file that has come into the watch at {@code path}. A null key
   * stands for a directory, and removes every ignore mark. Returns whether a write since {@code
   * arrived} may have gone unreported.
   */
  default boolean stopIgnoring(@Nullable String key, String path, FullStat.Time arrived) {
    return false;
  }

  /** Opens the inode with O_PATH by its file handle, whatever its name is by now. */
  default Fd locate(String key) throws ErrnoException {
    throw new ErrnoException(Errno.ESTALE);
  }

  /** Drops cached filesystem ids after a mount or unmount, since device numbers may be reused. */
  default void forgetFilesystems() {}
}
