package whofs.log;

import java.util.ArrayList;
import java.util.List;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.text.PathNames;

/**
 * The directory of a log file, which is found again if it is removed or moved and then made anew.
 *
 * <p>It holds a descriptor on each directory from the root down, taken before any mount. The search
 * starts at the deepest that is still in its place, so it never passes through the mount that is
 * being logged.
 */
final class LogDirectory implements AutoCloseable {
  /** The root first. */
  private final List<Level> levels = new ArrayList<>();

  private record Level(String path, Fd directory) {
    /**
     * The kernel names a directory that is deleted or moved differently, and asks no filesystem.
     */
    boolean isInPlace() throws ErrnoException {
      return directory.path().equals(path);
    }

    Level enter(String childPath) throws ErrnoException {
      int flags = Flags.O_PATH | Flags.O_DIRECTORY | Flags.O_NOFOLLOW;
      return new Level(childPath, directory.open(PathNames.name(childPath), flags));
    }
  }

  /** The path is absolute, and holds no symlink. */
  LogDirectory(String path) throws ErrnoException {
    levels.add(new Level("/", Fd.CWD.open("/", Flags.O_PATH)));
    for (String name : path.split("/", -1)) {
      if (!name.isEmpty()) {
        Level parent = levels.get(levels.size() - 1);
        levels.add(parent.enter(PathNames.join(parent.path(), name)));
      }
    }
  }

  Fd fd() {
    return levels.get(levels.size() - 1).directory();
  }

  /** Returns whether another directory has taken the path, and is now the one in use. */
  boolean followReplacement() {
    try {
      int kept = levels.size();
      while (kept > 1 && !levels.get(kept - 1).isInPlace()) {
        kept--;
      }
      Fd before = fd();
      reopenFrom(kept);
      return !fd().equals(before);
    } catch (ErrnoException e) {
      // There is none yet.
      return false;
    }
  }

  private void reopenFrom(int first) throws ErrnoException {
    for (int i = first; i < levels.size(); i++) {
      levels.set(i, levels.get(i - 1).enter(levels.get(i).path())).directory().close();
    }
  }

  @Override
  public void close() {
    levels.forEach(level -> level.directory().close());
  }
}
