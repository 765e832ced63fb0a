package whofs.watch;

import static whofs.linux.Notification.MODIFY;

import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.linux.ErrnoException;
import whofs.linux.Fanotify;
import whofs.linux.Fd;

/**
 * Has the kernel stop reporting writes to busy files outside the watch, so that they cost nothing.
 */
final class Silencer {
  private static final int WRITES_BEFORE_SILENCING = 4;
  private static final int MAX_SILENCED = 1024;

  /** Opens the inode that a key names. */
  interface Locator {
    Fd locate(String key) throws ErrnoException;
  }

  private final Fanotify fanotify;
  private final Locator locator;
  private final Map<String, Integer> writes = new HashMap<>();
  private final Set<String> silenced = new LinkedHashSet<>();

  Silencer(Fanotify fanotify, Locator locator) {
    this.fanotify = fanotify;
    this.locator = locator;
  }

  void noteWrite(String key) {
    if (writes.size() >= MAX_SILENCED) {
      writes.clear();
    }
    if (writes.merge(key, 1, Integer::sum) != WRITES_BEFORE_SILENCING) {
      return;
    }
    if (silenced.size() >= MAX_SILENCED) {
      restore(silenced.iterator().next());
    }
    try (Fd file = locator.locate(key)) {
      fanotify.ignore(file, Fanotify.MARK_INODE, MODIFY);
      silenced.add(key);
    } catch (ErrnoException e) {
      // Deleted already, or out of marks: its reports go on being dropped one by one.
    }
  }

  /** Null stands for every file. */
  void restore(@Nullable String key) {
    if (key == null) {
      List.copyOf(silenced).forEach(this::restore);
    } else if (silenced.remove(key)) {
      writes.remove(key);
      try (Fd file = locator.locate(key)) {
        fanotify.stopIgnoring(file, Fanotify.MARK_INODE, MODIFY);
      } catch (ErrnoException e) {
        // The file is gone, and its mark with it.
      }
    }
  }
}
