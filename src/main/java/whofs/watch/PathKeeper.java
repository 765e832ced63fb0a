package whofs.watch;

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
import whofs.watch.tree.Directory;
import whofs.watch.tree.Place;
import whofs.watch.tree.Tree;

/**
 * Keeps a watch on what the user's paths lead to, as symlinks and directories on their way are made
 * or replaced, and as filesystems are mounted below them.
 */
final class PathKeeper {
  private static final long INTERVAL = TimeUnit.MILLISECONDS.toNanos(150);

  private final List<String> paths;
  private final Tree tree;
  private final Walker walker;
  private final Anchors anchors;
  private final Gaps gaps;
  private final CoverageWarnings warnings;
  private final Map<Spot, Held> held = new HashMap<>();
  private final Set<String> missing = new HashSet<>();
  private final NestedMounts nested;
  private long checkedAt = System.nanoTime();

  private record Held(Directory directory, Stat stat) {}

  /** Fails if what one of the paths leads to cannot be watched. */
  PathKeeper(
      List<String> paths,
      Tree tree,
      Walker walker,
      Anchors anchors,
      Gaps gaps,
      CoverageWarnings warnings)
      throws ErrnoException {
    this.paths = paths;
    this.tree = tree;
    this.walker = walker;
    this.anchors = anchors;
    this.gaps = gaps;
    this.warnings = warnings;
    for (String path : paths) {
      hold(Spot.wayTo(path).end(), Walker.Occasion.SURVEY);
    }
    follow(true);
    this.nested =
        new NestedMounts(
            () ->
                held.keySet().stream()
                    .filter(spot -> spot.name() == null)
                    .map(Spot::directory)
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
      try (Fd located = anchors.locate(new Place(root, ""))) {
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
    Set<Spot> needed = new HashSet<>();
    for (String path : paths) {
      Spot.Way way = Spot.wayTo(path);
      boolean wasMissing = way.exists() ? missing.remove(path) : !missing.add(path);
      needed.addAll(way.links());
      needed.add(way.end());
      way.watchableLinks().forEach(this::holdIfPossible);
      try {
        if (hold(way.end(), wasMissing ? Walker.Occasion.NEW : Walker.Occasion.SURVEY)
            && !inTime
            && way.exists()) {
          gaps.suspect(
              escape(path)
                  + " was replaced; the new one is watched too, but its first moments were missed");
        }
      } catch (ErrnoException e) {
        warnings.cannotWatch(way.end().path(), e);
      }
    }
    held.forEach(
        (spot, was) -> {
          if (!needed.contains(spot)) {
            release(spot, was);
          }
        });
    held.keySet().retainAll(needed);
  }

  private void holdIfPossible(Spot link) {
    try {
      hold(link, Walker.Occasion.SURVEY);
    } catch (ErrnoException e) {
      // Its replacement is still noticed, only later.
    }
  }

  /** Returns whether it is new to the watch. */
  private boolean hold(Spot spot, Walker.Occasion occasion) throws ErrnoException {
    Held known = held.get(spot);
    if (known != null && Fd.CWD.stat(spot.directory()).isSameFile(known.stat())) {
      return false;
    }
    try (Fd directory =
        Fd.CWD.open(spot.directory(), Flags.O_PATH | Flags.O_DIRECTORY | Flags.O_NOFOLLOW)) {
      held.put(
          spot,
          new Held(
              walker.addRoot(directory, spot.directory(), spot.name(), occasion),
              directory.stat()));
      return true;
    }
  }

  /** A tree is followed wherever it is moved, and so is a file whose directory is. */
  private void release(Spot spot, Held was) {
    String name = spot.name();
    if (name != null
        && spot.directory().equals(was.directory().path())
        && tree.removeName(was.directory(), name)) {
      anchors.remove(was.directory());
    }
  }
}
