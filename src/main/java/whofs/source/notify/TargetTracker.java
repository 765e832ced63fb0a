package whofs.source.notify;

import static whofs.text.Escapes.escape;

import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.MountTable;
import whofs.linux.Notification;
import whofs.linux.Stat;
import whofs.source.NestedMounts;
import whofs.source.WatchTarget;
import whofs.source.notify.tree.Dentry;
import whofs.source.notify.tree.Directory;
import whofs.source.notify.tree.Tree;

/**
 * Keeps a watch on what the user's paths lead to, as symlinks and directories on their way are made
 * or replaced, and as filesystems are mounted below them.
 */
final class TargetTracker {
  private static final long INTERVAL = TimeUnit.MILLISECONDS.toNanos(150);

  private final List<String> paths;
  private final Tree tree;
  private final TreeMarker marker;
  private final RootDescriptors roots;
  private final SuspectedGaps gaps;
  private final CoverageWarnings warnings;
  private final Map<WatchTarget, Held> held = new HashMap<>();
  private final Set<String> missing = new HashSet<>();
  private final NestedMounts nested;
  private long checkedAt = System.nanoTime();

  private record Held(Directory directory, Stat stat) {}

  /** Fails if what one of the paths leads to cannot be watched. */
  TargetTracker(
      List<String> paths,
      Tree tree,
      TreeMarker marker,
      RootDescriptors roots,
      SuspectedGaps gaps,
      CoverageWarnings warnings)
      throws ErrnoException {
    this.paths = paths;
    this.tree = tree;
    this.marker = marker;
    this.roots = roots;
    this.gaps = gaps;
    this.warnings = warnings;
    for (String path : paths) {
      hold(WatchTarget.resolve(path).end(), TreeMarker.Reason.EXISTING);
    }
    follow(true);
    this.nested =
        new NestedMounts(
            () ->
                held.keySet().stream()
                    .filter(target -> target.name() == null)
                    .map(WatchTarget::directory)
                    .toList());
  }

  /** Call it after each notification of a name, so that the next is understood. */
  void notice(Notification notification) {
    if (isNamed(notification.directory(), notification.name())
        || isNamed(notification.newDirectory(), notification.newName())) {
      follow(true);
    }
  }

  /** Returns the new table of mounts if those in the watch have changed. */
  @Nullable MountTable checkNowAndThen() {
    if (System.nanoTime() - checkedAt < INTERVAL) {
      return null;
    }
    checkedAt = System.nanoTime();
    for (Directory root : tree.roots()) {
      try (Fd located = roots.locate(new Dentry(root, ""))) {
        if (located.stat().links() > 0) {
          tree.renameRoot(root, located.path());
        }
      } catch (ErrnoException e) {
        warnings.cannotWatch(String.valueOf(root.path()), e);
      }
    }
    follow(false);
    return nested.changed();
  }

  private boolean isNamed(@Nullable String directoryKey, String name) {
    Directory directory = tree.directory(directoryKey);
    return directory != null && directory.names().contains(name);
  }

  /**
   * {@code inTime}: a notification told of the change, so none that follows it has been dropped.
   */
  private void follow(boolean inTime) {
    Set<WatchTarget> needed = new HashSet<>();
    for (String path : paths) {
      WatchTarget.ResolvedPath resolved = WatchTarget.resolve(path);
      boolean wasMissing = resolved.exists() ? missing.remove(path) : !missing.add(path);
      needed.addAll(resolved.links());
      needed.add(resolved.end());
      resolved.watchableLinks().forEach(this::holdIfPossible);
      try {
        if (hold(resolved.end(), wasMissing ? TreeMarker.Reason.NEW : TreeMarker.Reason.EXISTING)
            && !inTime
            && resolved.exists()) {
          gaps.suspect(
              escape(path)
                  + " was replaced; the new one is watched too, but its first moments were missed");
        }
      } catch (ErrnoException e) {
        warnings.cannotWatch(resolved.end().path(), e);
      }
    }
    held.forEach(
        (target, was) -> {
          if (!needed.contains(target)) {
            release(target, was);
          }
        });
    held.keySet().retainAll(needed);
  }

  private void holdIfPossible(WatchTarget link) {
    try {
      hold(link, TreeMarker.Reason.EXISTING);
    } catch (ErrnoException e) {
      // Its replacement is still noticed, only later.
    }
  }

  /** Returns whether it is new to the watch. */
  private boolean hold(WatchTarget target, TreeMarker.Reason reason) throws ErrnoException {
    Held known = held.get(target);
    if (known != null && Fd.CWD.stat(target.directory()).isSameFile(known.stat())) {
      return false;
    }
    try (Fd directory =
        Fd.CWD.open(target.directory(), Flags.O_PATH | Flags.O_DIRECTORY | Flags.O_NOFOLLOW)) {
      held.put(
          target,
          new Held(
              marker.addRoot(directory, target.directory(), target.name(), reason),
              directory.stat()));
      return true;
    }
  }

  /** A tree is followed wherever it is moved, and so is a file whose directory is. */
  private void release(WatchTarget target, Held was) {
    String name = target.name();
    if (name != null
        && target.directory().equals(was.directory().path())
        && tree.removeName(was.directory(), name)) {
      roots.remove(was.directory());
    }
  }
}
