package whofs.source.notify;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.source.notify.tree.Dentry;
import whofs.source.notify.tree.Directory;

/** The descriptors on the roots, from which every place is reached without following a symlink. */
final class RootDescriptors {
  private final Map<Directory, Fd> byRoot = new ConcurrentHashMap<>();

  /** Shares the descriptor, unless the directory has one or is no root. */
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

  /** An O_PATH descriptor. */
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
