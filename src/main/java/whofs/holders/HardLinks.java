package whofs.holders;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Set;
import whofs.linux.Directories;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Stat;
import whofs.text.PathNames;

/** Searches a tree for the names of given inodes. It reads directories only, and stats no file. */
final class HardLinks {
  /** A name that was found, relative to the top of the search and starting with a slash. */
  record Name(String path, long device, long inode) {}

  private HardLinks() {}

  /** {@code top} may be a file. What cannot be read, or is not reached in time, is left out. */
  static List<Name> find(String top, Set<Long> inodes, Duration patience) {
    long start = System.nanoTime();
    List<Name> found = new ArrayList<>();
    try (Fd root = Fd.CWD.open(top, Flags.O_PATH)) {
      Stat stat = root.stat();
      if (!stat.isDirectory()) {
        return List.of(new Name("/", stat.device(), stat.inode()));
      }
      Deque<String> unvisited = new ArrayDeque<>(List.of("/"));
      while (!unvisited.isEmpty() && System.nanoTime() - start < patience.toNanos()) {
        visit(root, unvisited.pop(), inodes, unvisited, found);
      }
      return found;
    } catch (ErrnoException e) {
      return found;
    }
  }

  private static void visit(
      Fd root, String path, Set<Long> inodes, Deque<String> unvisited, List<Name> found) {
    try (Fd located = root.locate(path.equals("/") ? "." : path.substring(1));
        Fd directory = Directories.openUnnoticed(located)) {
      long device = directory.stat().device();
      for (Directories.Entry entry : Directories.list(directory)) {
        if (inodes.contains(entry.inode())) {
          found.add(new Name(PathNames.join(path, entry.name()), device, entry.inode()));
        } else if (entry.type() == Stat.S_IFDIR || entry.type() == 0) {
          unvisited.push(PathNames.join(path, entry.name()));
        }
      }
    } catch (ErrnoException e) {
      // Gone, closed to this user, or not a directory after all.
    }
  }
}
