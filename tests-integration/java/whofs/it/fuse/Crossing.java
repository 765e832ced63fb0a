package whofs.it.fuse;

import java.nio.file.Path;
import java.util.Optional;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;

/**
 * A directory that is mounted and unmounted in the middle of a check, while its processes go on. On
 * the plain side both steps do nothing.
 */
final class Crossing {
  private final Shell root;
  private final Side side;
  private final Path path;
  private Optional<Mount> mount = Optional.empty();

  /** The shell must be root's in a mount namespace, with which the filesystem vanishes. */
  Crossing(Sandbox box, Shell root, Backing backing, Side side) {
    this.root = root;
    this.side = side;
    this.path = box.directory();
    root.sh(backing.script, path, box.directory()).ok();
  }

  Path path() {
    return path;
  }

  /** Each of its commands starts in whatever the path leads to at that time. */
  Shell inside() {
    return root.in(path);
  }

  Optional<Mount> mount(Object... options) {
    if (side == Side.MOUNTED) {
      mount = Optional.of(root.mount(path, options));
    }
    return mount;
  }

  /** Leaves the server to drain. */
  void unmount() {
    mount.ifPresent(Mount::unmountBusy);
  }

  void awaitServerExit() {
    mount.ifPresent(Mount::awaitServerExit);
  }

  /** Runs something to its end before the server can react to it. */
  void whileServerIsStopped(Runnable action) {
    mount.ifPresent(made -> root.signal("STOP", made.serverPid()));
    try {
      action.run();
    } finally {
      mount.ifPresent(made -> root.signal("CONT", made.serverPid()));
    }
  }
}
