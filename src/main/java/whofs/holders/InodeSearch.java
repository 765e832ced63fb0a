package whofs.holders;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Stat;
import whofs.linux.TreeWalk;

/** Searches a tree for the names of given inodes. It reads directories only, and stats no file. */
final class InodeSearch {
  /** A name that was found, relative to the top of the search and starting with a slash. */
  record Name(String path, long device, long inode) {}

  private InodeSearch() {}

  /**
   * {@code top} may be a file. What cannot be read, or is not reached in time, is left out. The
   * upper levels come first.
   */
  static List<Name> find(String top, Set<Long> inodes, Duration timeout) {
    long start = System.nanoTime();
    try (Fd root = Fd.CWD.open(top, Flags.O_PATH)) {
      Stat stat = root.stat();
      if (!stat.isDirectory()) {
        return List.of(new Name("/", stat.device(), stat.inode()));
      }
      List<Name> found = new ArrayList<>();
      TreeWalk.run(
          root,
          TreeWalk.Order.BREADTH_FIRST,
          () -> System.nanoTime() - start < timeout.toNanos(),
          (path, directory, entry) -> {
            if (inodes.contains(entry.inode())) {
              found.add(new Name(path, directory.stat().device(), entry.inode()));
            }
          });
      return found;
    } catch (ErrnoException e) {
      return List.of();
    }
  }
}
