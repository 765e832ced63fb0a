package whofs.source.ebpf;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.linux.Directories;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Stat;
import whofs.text.PathNames;

/**
 * Finds the files in a tree that have other names, by which they can be reached from outside it.
 */
final class LinkedFiles {
  private LinkedFiles() {}

  static void forEachIn(String tree, Consumer<String> action) {
    Deque<String> unvisited = new ArrayDeque<>(List.of(tree));
    while (!unvisited.isEmpty()) {
      String path = unvisited.pop();
      try (Fd located = Fd.locateAbsolute(PathNames.join(path, "."));
          Fd directory = Directories.openUnnoticed(located)) {
        for (Directories.Entry entry : Directories.list(directory)) {
          Stat stat =
              entry.type() == Stat.S_IFREG || entry.type() == 0
                  ? statOf(directory, entry.name())
                  : null;
          if (entry.type() == Stat.S_IFDIR || (stat != null && stat.isDirectory())) {
            unvisited.push(PathNames.join(path, entry.name()));
          } else if (stat != null && stat.links() > 1) {
            action.accept(PathNames.join(path, entry.name()));
          }
        }
      } catch (ErrnoException e) {
        // It has gone meanwhile.
      }
    }
  }

  private static @Nullable Stat statOf(Fd directory, String name) {
    try {
      return directory.stat(name);
    } catch (ErrnoException e) {
      return null;
    }
  }
}
