package whofs.source.notify;

import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.linux.ErrnoException;
import whofs.linux.Fanotify;
import whofs.linux.Fd;
import whofs.linux.FullStat;
import whofs.linux.Notification;
import whofs.linux.Stat;
import whofs.text.PathNames;

/**
 * Has the kernel stop reporting writes to busy files outside the watch, so that they cost nothing.
 */
final class IgnoreMarks {
  private static final int WRITES_BEFORE_SILENCING = 4;
  private static final int MAX_SILENCED = 1024;

  private final Fanotify fanotify;
  private final Notifier notifier;
  private final Map<String, Integer> writes = new HashMap<>();
  private final Set<String> silenced = new LinkedHashSet<>();

  IgnoreMarks(Fanotify fanotify, Notifier notifier) {
    this.fanotify = fanotify;
    this.notifier = notifier;
  }

  boolean has(String key) {
    return silenced.contains(key);
  }

  void noteWrite(String key, String directoryKey, String name) {
    if (writes.size() >= MAX_SILENCED) {
      writes.clear();
    }
    if (writes.merge(key, 1, Integer::sum) != WRITES_BEFORE_SILENCING) {
      return;
    }
    if (silenced.size() >= MAX_SILENCED) {
      restore(silenced.iterator().next(), null, null);
    }
    try (Fd file = notifier.locate(key);
        Fd directory = notifier.locate(directoryKey)) {
      // The mark is on the inode, so it must have no name but this one.
      Stat stat = file.stat();
      if (stat.links() == 0 || (stat.links() == 1 && directory.stat(name).isSameFile(stat))) {
        fanotify.ignore(file, Fanotify.MARK_INODE, Notification.MODIFY);
        silenced.add(key);
      }
    } catch (ErrnoException e) {
      // Moved or deleted already, or out of marks: its reports go on being dropped one by one.
    }
  }

  /**
   * Null stands for every file. Returns whether one at or below the path has been written since
   * that time.
   */
  boolean restore(@Nullable String key, @Nullable String path, FullStat.@Nullable Time since) {
    if (key == null) {
      return List.copyOf(silenced).stream().filter(each -> restore(each, path, since)).count() > 0;
    }
    writes.remove(key);
    if (!silenced.remove(key)) {
      return false;
    }
    try (Fd file = notifier.locate(key)) {
      fanotify.stopIgnoring(file, Fanotify.MARK_INODE, Notification.MODIFY);
      return since != null
          && FullStat.of(file).modified().micros() >= since.micros()
          && (path == null || file.stat().links() > 1 || PathNames.isWithin(file.path(), path));
    } catch (ErrnoException e) {
      // The file is gone, and its mark with it.
      return false;
    }
  }
}
