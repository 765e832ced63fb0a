package whofs.watch;

import static whofs.text.Escapes.escape;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.watch.Watcher.Root;

/** Keeps a watch on the paths that were asked for, when one is replaced or gets a new mount. */
final class RootKeeper {
  private static final long INTERVAL = TimeUnit.MILLISECONDS.toNanos(150);

  private final List<Root> roots;
  private final WatchedTree tree;
  private final CoverageWarnings warnings;
  private final Fd mountTable;
  private List<Mount> nested;
  private long checkedAt = System.nanoTime();

  RootKeeper(List<Root> roots, WatchedTree tree, CoverageWarnings warnings) throws ErrnoException {
    this.roots = new ArrayList<>(roots);
    this.tree = tree;
    this.warnings = warnings;
    this.mountTable = Fd.CWD.open(MountTable.OWN_FILE, Flags.O_RDONLY);
    this.nested = nestedMounts();
  }

  void checkNowAndThen() {
    if (System.nanoTime() - checkedAt < INTERVAL) {
      return;
    }
    checkedAt = System.nanoTime();
    tree.refreshRootPaths();
    roots.replaceAll(this::current);
    try {
      if (Io.await(Duration.ZERO, Io.POLLPRI, mountTable) != 0) {
        List<Mount> before = nested;
        nested = nestedMounts();
        if (!before.containsAll(nested)) {
          tree.rewalk();
        }
      }
    } catch (ErrnoException e) {
      warnings.cannotWatch(MountTable.OWN_FILE, e);
    }
  }

  private List<Mount> nestedMounts() throws ErrnoException {
    MountTable table = MountTable.own();
    return roots.stream().flatMap(root -> table.below(root.path()).stream()).toList();
  }

  private Root current(Root root) {
    try {
      if (Fd.CWD.stat(root.path()).isSameFile(root.directory().stat())) {
        return root;
      }
      int flags = Flags.O_RDONLY | Flags.O_DIRECTORY | Flags.O_NOFOLLOW;
      Root successor = new Root(Fd.CWD.open(root.path(), flags), root.path(), root.onlyName());
      warnings.once(
          root.path(),
          escape(root.path())
              + " was replaced; the new directory is watched too, but its first moments were missed");
      tree.addRoot(successor);
      return successor;
    } catch (ErrnoException e) {
      warnings.cannotWatch(root.path(), e);
      return root;
    }
  }
}
