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
  /**
   * A directory entry that was found. The path is relative to the top of the search, and starts
   * with a slash.
   */
  record Name(String path, long device, long inode) {}

  private InodeSearch() {}

  /**
   * Searches breadth first below {@code top}, which may also be a file. Skips directories that
   * cannot be read or are not reached within the timeout.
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
