package whofs.source;

import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.linux.CachedStat;
import whofs.linux.ContainerRoots;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.linux.MountTable;
import whofs.linux.Stat;
import whofs.source.WatchTarget.ResolvedPath;
import whofs.text.PathNames;

/**
 * Keeps a source's watches on whatever the user's paths resolve to, while symlinks and directories
 * along those paths are created or replaced. The tracker decides what needs a watch, and the source
 * sets it through {@link Watches}. Only the source's thread may change the tracker.
 */
public final class TargetTracker {
  private final List<String> paths;
  private final Watches watches;

  /** For each target that has a watch, the directory that the watch is on. */
  private final Map<WatchTarget, Stat> watched = new HashMap<>();

  /** The directories that are watched both in a whofs mount and beneath it. */
  private final Set<String> seenOnBothSides = new HashSet<>();

  private final Set<String> missing = new HashSet<>();
  private volatile List<ResolvedPath> resolved = List.of();
  private MountTable mounts = MountTable.parse("");
  private @Nullable Fd mountChanges;

  /** Opens a directory that is to be watched. */
  public interface Opener {
    /** Returns an O_PATH descriptor. */
    default Fd open(String directory) throws ErrnoException {
      return Fd.CWD.open(directory, Flags.O_PATH | Flags.O_NOFOLLOW);
    }
  }

  /** The calls by which the tracker sets and removes a source's watches. */
  public interface Watches extends Opener {
    /** Sets a watch. {@code isNew} means that the user's path did not exist until now. */
    void add(WatchTarget target, Fd directory, boolean isNew) throws ErrnoException;

    /** Called when none of the user's paths resolves through the target any more. */
    default void remove(WatchTarget target) {}

    /**
     * Called when a watch could not be set. {@code isEnd} means that a path resolves to the target,
     * and does not merely pass through it.
     */
    void cannotWatch(WatchTarget target, boolean isEnd, ErrnoException cause);

    /**
     * Returns further targets that the source needs for a path, besides its symlinks and its end.
     */
    default List<WatchTarget> extrasFor(ResolvedPath path) {
      return List.of();
    }
  }

  public TargetTracker(List<String> paths, Watches watches) {
    this.paths = paths;
    this.watches = watches;
  }

  /** Sets the initial watches. Fails if the end of any of the paths cannot be watched. */
  public void start() throws ErrnoException {
    mounts = MountTable.own();
    for (String path : paths) {
      ensureWatch(WatchTarget.resolve(path).end(), true, false);
    }
    follow();
    mountChanges = Fd.CWD.open(MountTable.OWN_FILE, Flags.O_RDONLY);
  }

  /**
   * Resolves the paths again, and updates the watches. Returns the paths that exist and whose end
   * needed a new watch, because it was created or replaced.
   */
  public List<String> follow() {
    resolved = paths.stream().map(WatchTarget::resolve).toList();
    List<String> replaced = new ArrayList<>();
    Set<WatchTarget> needed = new HashSet<>();
    for (int i = 0; i < paths.size(); i++) {
      ResolvedPath path = resolved.get(i);
      boolean wasMissing =
          path.exists() ? missing.remove(paths.get(i)) : !missing.add(paths.get(i));
      List<WatchTarget> others = new ArrayList<>(path.watchableLinks());
      others.addAll(watches.extrasFor(path));
      others.forEach(target -> tryWatch(target, false, false));
      if (tryWatch(path.end(), true, wasMissing) && path.exists()) {
        replaced.add(paths.get(i));
      }
      needed.addAll(others);
      needed.add(path.end());
    }
    watched.keySet().stream().filter(target -> !needed.contains(target)).forEach(watches::remove);
    watched.keySet().retainAll(needed);
    return replaced;
  }

  /** Makes the next {@link #follow} set the watches at and below a mount point again. */
  public void forgetWatchesWithin(String mountPoint) {
    watched.keySet().removeIf(target -> PathNames.isWithin(target.directory(), mountPoint));
  }

  /**
   * Returns the new mount table if a filesystem has been mounted or unmounted in or above a watched
   * path, or else null. The kernel signals such a change with POLLPRI on mountinfo.
   */
  public @Nullable MountTable pollMounts() {
    try {
      // A container's table is read each time, since a descriptor on it would keep its mounts
      // alive.
      if (mountChanges == null
          || (Io.await(Duration.ZERO, Io.POLLPRI, mountChanges) == 0 && ContainerRoots.isEmpty())) {
        return null;
      }
      MountTable before = mounts;
      mounts = MountTable.own();
      return watchedIn(before).equals(watchedIn(mounts)) ? null : mounts;
    } catch (ErrnoException e) {
      return null;
    }
  }

  /** The user's paths as the last {@link #follow} resolved them. */
  public List<ResolvedPath> resolved() {
    return resolved;
  }

  /** The directories that are watched with all that lies below them. */
  public List<String> trees() {
    return resolved.stream().filter(ResolvedPath::isTree).map(ResolvedPath::realPath).toList();
  }

  /** Whether a symlink-free path is at or below what one of the user's paths resolves to. */
  public boolean covers(String path) {
    for (ResolvedPath each : resolved) {
      if (PathNames.isWithin(path, each.realPath())) {
        return true;
      }
    }
    return false;
  }

  /**
   * Whether a path is watched both in a whofs mount and in the real directory beneath. What that
   * mount's server does then only repeats a call that is reported under its true caller.
   */
  public boolean seesBothSidesOf(String path) {
    MountTable.Mount mount = seenOnBothSides.isEmpty() ? null : mounts.containing(path);
    return mount != null
        && mount.isWhofs()
        && seenOnBothSides.stream().anyMatch(directory -> PathNames.isWithin(path, directory));
  }

  public void recordBothSidesOf(String directory) {
    seenOnBothSides.add(directory);
  }

  /** Whether creating, renaming or removing this path can change how a user's path resolves. */
  public boolean affectsResolution(String path) {
    return resolved.stream()
        .anyMatch(
            each ->
                PathNames.isWithin(each.realPath(), path)
                    || each.links().stream().anyMatch(link -> link.path().equals(path)));
  }

  private boolean tryWatch(WatchTarget target, boolean isEnd, boolean isNew) {
    try {
      return ensureWatch(target, isEnd, isNew);
    } catch (ErrnoException e) {
      watches.cannotWatch(target, isEnd, e);
      return false;
    }
  }

  /** Sets a watch unless the same directory inode has one already. Returns whether it set one. */
  private boolean ensureWatch(WatchTarget target, boolean isEnd, boolean isNew)
      throws ErrnoException {
    Stat known = watched.get(target);
    // A nested mount changes only with the mount table, and a stat would hang if its server is
    // dead.
    boolean isNestedMount = !isEnd && target.name() == null;
    if (known != null && (isNestedMount || Fd.CWD.stat(target.directory()).isSameFile(known))) {
      return false;
    }
    try (Fd directory = watches.open(target.directory())) {
      watches.add(target, directory, isNew);
      Stat stat = isNestedMount ? CachedStat.of(directory.procPath()).stat() : directory.stat();
      watched.put(target, stat);
      boolean sawReal = isNestedMount || (known != null && !isOnWhofs(known));
      if (isOnWhofs(stat) && sawReal) {
        recordBothSidesOf(target.directory());
      }
      return true;
    }
  }

  private static boolean isOnWhofs(Stat file) throws ErrnoException {
    return Stat.major(file.device()) == 0
        && MountTable.own().mounts().stream()
            .anyMatch(mount -> mount.isWhofs() && mount.device() == file.device());
  }

  /** The id and the device of each mount that holds a watched path, or lies in a watched tree. */
  private List<List<Long>> watchedIn(MountTable table) {
    return Stream.concat(
            resolved.stream().map(path -> table.containing(path.end().directory())),
            trees().stream().flatMap(tree -> table.below(tree).stream()))
        .filter(Objects::nonNull)
        .map(mount -> List.of((long) mount.id(), mount.device()))
        .toList();
  }
}
