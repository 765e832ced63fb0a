package whofs.source.notify;

import static whofs.text.Escapes.escape;

import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.MountTable;
import whofs.linux.Notification;
import whofs.source.Scope;
import whofs.source.TargetTracker;
import whofs.source.WatchTarget;
import whofs.source.notify.tree.Dentry;
import whofs.source.notify.tree.Directory;
import whofs.source.notify.tree.Tree;

/** Keeps the roots of the {@link Tree} on whatever the user's paths resolve to. */
final class WatchedRoots implements TargetTracker.Watches {
  private static final long CHECK_INTERVAL = TimeUnit.MILLISECONDS.toNanos(150);

  private final TargetTracker tracker;
  private final boolean followsPaths;
  private final TargetTracker.Opener opener;
  private final Tree tree;
  private final TreeMarker marker;
  private final RootDescriptors descriptors;
  private final SuspectedGaps gaps;
  private final Map<WatchTarget, Directory> roots = new HashMap<>();
  private long checkedAt = System.nanoTime();

  WatchedRoots(
      Scope scope,
      TargetTracker.Opener opener,
      Tree tree,
      TreeMarker marker,
      RootDescriptors descriptors,
      SuspectedGaps gaps) {
    this.tracker = new TargetTracker(scope.paths(), this);
    this.followsPaths = scope.followsPaths();
    this.opener = opener;
    this.tree = tree;
    this.marker = marker;
    this.descriptors = descriptors;
    this.gaps = gaps;
  }

  /** Sets the initial watches. Fails if the end of any of the paths cannot be watched. */
  void start() throws ErrnoException {
    tracker.start();
  }

  /**
   * Resolves the user's paths again if a name along them was created, removed or renamed. Call this
   * after each such notification, so that a new root exists before the next notification.
   */
  void nameChanged(Notification notification) {
    if (followsPaths
        && (isNamed(notification.directory(), notification.name())
            || isNamed(notification.newDirectory(), notification.newName()))) {
      tracker.follow();
    }
  }

  /**
   * Polls for changes that raise no notification, such as the rename of a distant ancestor. Returns
   * whether the mounts in the watch have changed.
   */
  boolean checkIfDue() {
    if (!followsPaths || System.nanoTime() - checkedAt < CHECK_INTERVAL) {
      return false;
    }
    checkedAt = System.nanoTime();
    MountTable mounts = tracker.pollMounts();
    for (Directory root : tree.roots()) {
      try (Fd located = descriptors.locate(new Dentry(root, ""))) {
        if (mounts != null && mounts.hasLost(located)) {
          // The descriptor would keep a lazily unmounted filesystem, and its server, alive.
          tree.removeRoot(root);
          descriptors.remove(root);
        } else if (located.stat().links() > 0) {
          tree.renameRoot(root, located.path());
        }
      } catch (ErrnoException e) {
        marker.cannotWatch(root.path(), e);
      }
    }
    for (String path : tracker.follow()) {
      if (mounts == null) {
        gaps.suspect(
            escape(path)
                + " was replaced; the new one is watched too, but its first moments were missed");
      }
    }
    return mounts != null;
  }

  /** As {@link TargetTracker#seesBothSidesOf}. */
  boolean seeBothSidesOf(String path) {
    return tracker.seesBothSidesOf(path);
  }

  @Override
  public Fd open(String directory) throws ErrnoException {
    return opener.open(directory);
  }

  @Override
  public void add(WatchTarget target, Fd directory, boolean isNew) throws ErrnoException {
    TreeMarker.Reason reason = isNew ? TreeMarker.Reason.NEW : TreeMarker.Reason.EXISTING;
    roots.put(target, marker.addRoot(directory, target.directory(), target.name(), reason));
  }

  /**
   * Stops watching a single name. A tree stays watched wherever it is moved, and so does a file
   * whose directory is moved.
   */
  @Override
  public void remove(WatchTarget target) {
    Directory root = roots.remove(target);
    String name = target.name();
    if (root != null
        && name != null
        && target.directory().equals(root.path())
        && tree.removeName(root, name)) {
      descriptors.remove(root);
    }
  }

  /**
   * Warns only for the end of a path. {@link #checkIfDue} still notices that an unwatched symlink
   * was replaced, only later.
   */
  @Override
  public void cannotWatch(WatchTarget target, boolean isEnd, ErrnoException cause) {
    if (isEnd) {
      marker.cannotWatch(target.path(), cause);
    }
  }

  private boolean isNamed(@Nullable String directoryKey, String name) {
    Directory directory = tree.directory(directoryKey);
    return directory != null && directory.names().contains(name);
  }
}
