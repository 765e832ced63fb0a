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

  private static final int BATCH_BYTES = 32 * 1024;

  private final Set<Long> inodes;
  private final Duration patience;
  private final long start = System.nanoTime();
  private final Deque<String> unvisited = new ArrayDeque<>(List.of("/"));
  private final List<Name> found = new ArrayList<>();

  private HardLinks(Set<Long> inodes, Duration patience) {
    this.inodes = inodes;
    this.patience = patience;
  }

  /**
   * {@code top} may be a file. What cannot be read, or is not reached in time, is left out. The
   * upper levels come first.
   */
  static List<Name> find(String top, Set<Long> inodes, Duration patience) {
    try (Fd root = Fd.CWD.open(top, Flags.O_PATH)) {
      Stat stat = root.stat();
      return stat.isDirectory()
          ? new HardLinks(inodes, patience).search(root)
          : List.of(new Name("/", stat.device(), stat.inode()));
    } catch (ErrnoException e) {
      return List.of();
    }
  }

  private List<Name> search(Fd root) {
    while (!unvisited.isEmpty() && hasTime()) {
      visit(root, unvisited.removeFirst());
    }
    return found;
  }

  private boolean hasTime() {
    return System.nanoTime() - start < patience.toNanos();
  }

  private void visit(Fd root, String path) {
    try (Fd located = root.locate(path.equals("/") ? "." : path.substring(1));
        Fd directory = Directories.openUnnoticed(located)) {
      long device = directory.stat().device();
      List<Directories.Entry> batch;
      do {
        batch = Directories.readBatch(directory, BATCH_BYTES);
        batch.forEach(entry -> consider(path, device, entry));
      } while (!batch.isEmpty() && hasTime());
    } catch (ErrnoException e) {
      // Gone, closed to this user, or not a directory after all.
    }
  }

  private void consider(String directory, long device, Directories.Entry entry) {
    if (entry.name().equals(".") || entry.name().equals("..")) {
      return;
    }
    if (inodes.contains(entry.inode())) {
      found.add(new Name(PathNames.join(directory, entry.name()), device, entry.inode()));
    }
    if (entry.type() == Stat.S_IFDIR || entry.type() == 0) {
      unvisited.addLast(PathNames.join(directory, entry.name()));
    }
  }
}
