package whofs.watch;

import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.text.PathNames;

/** A watched directory. It holds its name, not its path, so a rename moves a tree in one step. */
final class Directory {
  final String key;

  /** Null for a root, and for a directory that has left the watch. */
  @Nullable Directory parent;

  /** For a root, its whole path. */
  String name;

  /** Only a root has one. */
  @Nullable Fd descriptor;

  /** Set if the directory is watched only for these files in it. */
  @Nullable Set<String> onlyNames;

  /** Names that the user gave. Whatever file gets one is followed by its inode. */
  Set<String> askedFor = Set.of();

  /** Whether the kernel has been asked to report on it. */
  boolean marked;

  Directory(String key, @Nullable Directory parent, String name) {
    this.key = key;
    this.parent = parent;
    this.name = name;
  }

  boolean isRoot() {
    return descriptor != null;
  }

  /** The path of a name in it, or of itself for the empty name; null if that is not watched. */
  @Nullable String pathOf(String child) {
    String path = path();
    if (path == null || (onlyNames != null && !onlyNames.contains(child))) {
      return null;
    }
    return child.isEmpty() ? path : PathNames.join(path, child);
  }

  @Nullable String path() {
    StringBuilder below = new StringBuilder();
    Directory top = climb(below);
    if (top == null) {
      return null;
    }
    return below.isEmpty() ? top.name : PathNames.join(top.name, below.substring(1));
  }

  /** An O_PATH descriptor for a name in it, reached from the root without following a symlink. */
  Fd locate(String child) throws ErrnoException {
    StringBuilder below = new StringBuilder("/" + child);
    Directory top = climb(below);
    if (top == null || top.descriptor == null) {
      throw new ErrnoException(Errno.ENOENT);
    }
    return top.descriptor.locate(below.substring(1));
  }

  boolean isWithin(Directory ancestor) {
    Directory each = this;
    while (each != null && !each.key.equals(ancestor.key)) {
      each = each.parent;
    }
    return each != null;
  }

  private @Nullable Directory climb(StringBuilder below) {
    Directory each = this;
    while (each != null && !each.isRoot()) {
      below.insert(0, each.name).insert(0, '/');
      each = each.parent;
    }
    return each;
  }
}
