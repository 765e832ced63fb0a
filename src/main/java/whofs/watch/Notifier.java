package whofs.watch;

import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.event.Via;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Notification;
import whofs.linux.Stat;

/** A kernel facility that reports on inodes. Only the watcher's thread uses it, once that runs. */
interface Notifier {
  Via via();

  Fd fd();

  /** Starts reports on a file, or on a directory and the names in it. Returns its key. */
  String watch(Fd file, Stat stat, String path) throws ErrnoException;

  void unwatch(String key);

  /** Whether changes in a new directory are reported even before it is watched. */
  boolean seesAhead(String directoryKey);

  /** Adds some notifications. Returns false if there were none. */
  boolean read(List<Notification> into);

  /** Hears that a file outside the watch was written to. */
  void unwanted(String key);

  /** Hears that an inode has come into the watch; null stands for a whole directory of them. */
  void wanted(@Nullable String key);

  /** The path of a directory outside the watch, where it can be found. */
  @Nullable String pathOf(String key);

  /** The sysctl that limits the queue. */
  String queueLimit();
}
