package whofs.source.notify;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.source.notify.tree.Dentry;
import whofs.source.notify.tree.Directory;

/**
 * Holds a descriptor on each root, from which every dentry is opened without following a symlink.
 */
final class RootDescriptors {
  private final Map<Directory, Fd> byRoot = new ConcurrentHashMap<>();

  /** Keeps a reference to the descriptor, if the directory is a root that has none yet. */
  void add(Directory directory, Fd descriptor) {
    if (directory.equals(directory.root())) {
      byRoot.computeIfAbsent(directory, unused -> descriptor.share());
    }
  }

  void remove(Directory root) {
    Fd descriptor = byRoot.remove(root);
    if (descriptor != null) {
      descriptor.close();
    }
  }

  /** Opens what the dentry currently resolves to, with O_PATH. */
  Fd locate(Dentry dentry) throws ErrnoException {
    Directory root = dentry.directory().root();
    Fd anchor = root == null ? null : byRoot.get(root);
    if (anchor == null) {
      throw new ErrnoException(Errno.ENOENT);
    }
    return anchor.locate(
        "."
            + dentry.directory().belowRoot()
            + (dentry.name().isEmpty() ? "" : "/" + dentry.name()));
  }
}
