package whofs.source.ebpf;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.MountTable;
import whofs.linux.Stat;
import whofs.linux.TreeWalk;
import whofs.source.EventSink;
import whofs.source.Scope;
import whofs.source.TargetTracker;
import whofs.source.WatchTarget;
import whofs.source.WatchTarget.ResolvedPath;
import whofs.text.PathNames;

/**
 * Registers the watched inodes with the eBPF programs, and maps the ids in their records back to
 * paths.
 */
final class Targets implements TargetTracker.Watches {
  private static final int MAX_FILES = 60_000;

  /** Each file takes an inotify watch, and all of root's programs share one limit on those. */
  private static final int SHARE_OF_WATCHES = 8;

  private final int maxFiles = maxFiles();

  private final TargetTracker tracker;
  private final boolean wantsProcAndSys;
  private final Probes probes;
  private final EventSink sink;
  private final Map<Integer, String> pathsById = new ConcurrentHashMap<>();
  private final AtomicInteger lastId = new AtomicInteger();

  /** The files in the watched trees that have more than one hard link. */
  private final FileNames linkedFiles = new FileNames();

  /** The files that the user named. They are followed when they are rotated. */
  private final FileNames namedFiles = new FileNames();

  /** By id, when a file of {@link #linkedFiles} was seen to have at most one name left. */
  private final Map<Integer, Long> retiring = new HashMap<>();

  private MountTable mounts = MountTable.own();

  Targets(Scope scope, Probes probes, EventSink sink) throws ErrnoException {
    this.tracker = new TargetTracker(scope.paths(), this);
    this.wantsProcAndSys = scope.tree() != null;
    this.probes = probes;
    this.sink = sink;
  }

  void start() throws ErrnoException {
    tracker.start();
    follow();
  }

  TargetTracker tracker() {
    return tracker;
  }

  /** Resolves the user's paths again, and watches what they now resolve to. */
  void follow() {
    List<ResolvedPath> before = tracker.resolved();
    tracker.follow();
    before.stream()
        .map(ResolvedPath::realPath)
        .filter(end -> !isNamed(end))
        .forEach(namedFiles::remove);
    for (ResolvedPath path : tracker.resolved()) {
      if (!path.isTree() && path.exists()) {
        watchFile(path.realPath(), namedFiles);
      }
    }
  }

  @Override
  public void add(WatchTarget target, Fd directory, boolean isNew) throws ErrnoException {
    String name = target.name();
    int role = name == null ? TraceRecord.ROLE_TREE : TraceRecord.ROLE_NAMES;
    int id = probes.watch(directory, lastId.incrementAndGet(), role);
    pathsById.put(id, target.directory());
    if (name != null) {
      probes.watchName(id, name);
    }
  }

  /**
   * Adds a tree's name in its parent, so that a directory which replaces the tree is covered from
   * the start. Also adds each nested mount, because the programs' walk up from a dentry ends at the
   * root of its filesystem.
   */
  @Override
  public List<WatchTarget> extrasFor(ResolvedPath path) {
    List<WatchTarget> extras = new ArrayList<>();
    String real = path.realPath();
    if (path.isTree()) {
      // The name of a mount point leads the programs to the directory that the mount hides.
      MountTable.Mount top = mounts.containing(real);
      boolean isMountPoint = top != null && top.point().equals(real);
      boolean isWhofs = top != null && isMountPoint && top.isWhofs();
      if (isWhofs) {
        tracker.recordBothSidesOf(real);
      }
      if (!real.equals("/") && (!isMountPoint || isWhofs)) {
        extras.add(new WatchTarget(PathNames.parent(real), PathNames.name(real)));
      }
      mounts.below(real).stream()
          .filter(mount -> holdsFiles(mount) && !isBoundFromWithin(mount, real))
          .forEach(mount -> extras.add(new WatchTarget(mount.point(), null)));
    }
    return extras;
  }

  /**
   * Leaves out autofs and the like, which have neither hooks nor a block device. The opens in proc
   * and sysfs are wanted only of a tree of processes.
   */
  private boolean holdsFiles(MountTable.Mount mount) {
    return Hooks.knows(mount.type())
        || Stat.major(mount.device()) != 0
        || (wantsProcAndSys && mount.type().matches("proc|sysfs|cgroup2?"));
  }

  /**
   * Whether a mount only shows again what an earlier mount shows inside the tree. The programs go
   * by inode, so registering it would give those files its path.
   */
  private boolean isBoundFromWithin(MountTable.Mount bind, String tree) {
    for (MountTable.Mount earlier : mounts.mounts().subList(0, mounts.mounts().indexOf(bind))) {
      if (earlier.device() == bind.device() && PathNames.isWithin(bind.root(), earlier.root())) {
        String source = PathNames.rebase(bind.root(), earlier.root(), earlier.point());
        if (PathNames.isWithin(source, tree) && earlier.equals(mounts.containing(source))) {
          return true;
        }
      }
    }
    return false;
  }

  @Override
  public void cannotWatch(WatchTarget target, boolean isEnd, ErrnoException cause) {
    if (!cause.isMissing()) {
      sink.warnOnce(
          Errno.name(cause.errno()),
          "cannot watch "
              + escape(target.path())
              + ": "
              + cause.getMessage()
              + "; calls in it will be missed");
    }
  }

  void mountsChanged(MountTable now) {
    for (MountTable.Mount mount : mounts.mounts()) {
      if (!now.hasInPlace(mount)) {
        // A whofs mount shows the files beneath it under the same paths.
        if (!mount.isWhofs()) {
          pathsById.values().removeIf(path -> PathNames.isWithin(path, mount.point()));
          linkedFiles.removeWithin(mount.point());
          namedFiles.removeWithin(mount.point());
        }
        tracker.forgetWatchesWithin(mount.point());
      }
    }
    now.mounts().stream()
        .filter(mount -> !mounts.hasInPlace(mount) && !mount.isWhofs())
        .forEach(mount -> tracker.forgetWatchesWithin(mount.point()));
    mounts = now;
    follow();
  }

  /**
   * Walks the trees, and watches by inode each file with several hard links. Such a file can be
   * changed through a link outside the trees.
   */
  void watchLinkedFiles(Runnable afterEachName) {
    for (String tree : tracker.trees()) {
      try (Fd top = Fd.locateAbsolute(PathNames.join(tree, "."))) {
        TreeWalk.run(
            top,
            TreeWalk.Order.DEPTH_FIRST,
            () -> true,
            (path, directory, entry) -> {
              afterEachName.run();
              Stat stat =
                  entry.type() == Stat.S_IFREG || entry.type() == 0
                      ? directory.stat(entry.name())
                      : null;
              if (stat != null && !stat.isDirectory() && stat.links() > 1) {
                watchFile(PathNames.rebase(path, "/", tree), linkedFiles);
              }
            });
      } catch (ErrnoException e) {
        // The tree has gone meanwhile.
      }
    }
  }

  /** Records the names of a file that the programs began to follow at a link(2) or rename(2). */
  void linked(int id, List<String> names) {
    retiring.remove(id);
    for (String name : names) {
      if (isNamed(name)) {
        namedFiles.put(name, id);
      } else if (tracker.covers(name) && linkedFiles.size() < maxFiles) {
        linkedFiles.put(name, id);
        watchFile(name, linkedFiles);
      } else if (tracker.covers(name)) {
        warnOfTooManyFiles();
      }
    }
  }

  /** Stops reporting under this name the inode that it used to resolve to. */
  void unlinked(String path) {
    Integer id = linkedFiles.idOf(path);
    linkedFiles.remove(path);
    namedFiles.remove(path);
    String other = id == null ? null : linkedFiles.pathOf(id);
    if (id != null && (other == null || hasOneName(other))) {
      retiring.put(id, System.nanoTime());
    }
  }

  /**
   * Forgets the files that were seen to have no second name before this time, and gives their
   * inotify watches back. All records until then must have been read, since those may still need
   * the paths.
   */
  void retireFilesBefore(long time) {
    for (int id :
        retiring.keySet().stream()
            .filter(each -> retiring.getOrDefault(each, time) < time)
            .toList()) {
      retiring.remove(id);
      String last = linkedFiles.pathOf(id);
      if (last != null) {
        linkedFiles.remove(last);
      }
      if (pathOfFile(id) == null) {
        probes.release(id);
      }
    }
  }

  private static boolean hasOneName(String path) {
    try {
      return Fd.CWD.stat(path).links() == 1;
    } catch (ErrnoException e) {
      return false;
    }
  }

  private static int maxFiles() throws ErrnoException {
    long watches = Long.parseLong(Io.readFile("/proc/sys/fs/inotify/max_user_watches").strip());
    return (int) Math.min(MAX_FILES, watches / SHARE_OF_WATCHES);
  }

  /**
   * Updates the paths of the ids after a rename. A file that the user named is followed to its new
   * name. Any other file is forgotten when it leaves the watched trees.
   *
   * @param id the renamed file's id, or 0. It comes from the record, since the name may resolve to
   *     another file by now.
   */
  void renamed(String from, String to, int id) {
    boolean isRotated = id != 0 && (isNamed(from) || isFollowedAs(id, from));
    unlinked(to);
    namedFiles.remove(from);
    if (isRotated) {
      namedFiles.put(to, id);
    }
    if (tracker.covers(to)) {
      linkedFiles.move(from, to);
      if (id != 0 && !tracker.covers(from)) {
        linked(id, List.of(to));
      }
    } else {
      linkedFiles.removeWithin(from);
    }
    for (Map.Entry<Integer, String> each :
        pathsById.entrySet().stream()
            .filter(entry -> PathNames.isWithin(entry.getValue(), from))
            .toList()) {
      String moved = PathNames.rebase(each.getValue(), from, to);
      if (tracker.covers(moved)
          || tracker.resolved().stream()
              .anyMatch(resolved -> PathNames.isWithin(resolved.end().directory(), from))) {
        pathsById.put(each.getKey(), moved);
      } else {
        pathsById.remove(each.getKey());
      }
    }
  }

  /** Updates the paths of the ids after a rename with RENAME_EXCHANGE. */
  void exchanged(String one, String other) {
    String temporary = "/\0";
    linkedFiles.move(one, temporary);
    linkedFiles.move(other, one);
    linkedFiles.move(temporary, other);
    for (String path : List.of(one, other)) {
      namedFiles.remove(path);
      if (!tracker.covers(path)) {
        linkedFiles.removeWithin(path);
      }
    }
    pathsById.replaceAll(
        (id, path) ->
            PathNames.isWithin(path, one)
                ? PathNames.rebase(path, one, other)
                : PathNames.isWithin(path, other) ? PathNames.rebase(path, other, one) : path);
  }

  /** Returns the absolute path for a path in a record, or null if it cannot be determined. */
  @Nullable String pathOf(TraceRecord.KernelPath reported, long device) {
    if (reported.start() != 0) {
      String start =
          reported.role() == TraceRecord.ROLE_FILE
              ? pathOfFile(reported.start())
              : pathsById.get(reported.start());
      return start == null || reported.below().isEmpty()
          ? start
          : PathNames.join(start, reported.below().substring(1));
    }
    return mounts.mounts().stream()
        .filter(
            mount -> mount.device() == device && PathNames.isWithin(reported.below(), mount.root()))
        .map(mount -> PathNames.rebase(reported.below(), mount.root(), mount.point()))
        .findFirst()
        .orElse(null);
  }

  /**
   * Whether a reported path is really watched. The programs also report a name that only starts
   * like a watched name, and paths below a name that is watched only until it appears.
   */
  boolean isWanted(TraceRecord.KernelPath reported, @Nullable String path) {
    return path != null
        && reported.start() != 0
        && (reported.role() != TraceRecord.ROLE_NAMES
            || tracker.covers(path)
            || tracker.affectsResolution(path));
  }

  /**
   * Whether a path is in the upper or the work directory of an overlay, and that overlay's own name
   * for it is watched too.
   */
  boolean isBeneathWatchedOverlay(String path) {
    for (MountTable.Mount mount : mounts.mounts()) {
      String upper = mount.type().equals("overlay") ? mount.option("upperdir") : null;
      String work = upper == null ? null : mount.option("workdir");
      if (upper != null
          && work != null
          && mount.root().equals("/")
          && (PathNames.isWithin(path, upper)
              ? tracker.covers(PathNames.rebase(path, upper, mount.point()))
              : PathNames.isWithin(path, work) && tracker.covers(mount.point()))) {
        return true;
      }
    }
    return false;
  }

  /** Whether a file that the user named has been rotated to this path. */
  boolean isFollowedAs(int id, @Nullable String path) {
    return path != null && path.equals(namedFiles.pathOf(id));
  }

  private @Nullable String pathOfFile(int id) {
    String named = namedFiles.pathOf(id);
    return named != null ? named : linkedFiles.pathOf(id);
  }

  private boolean isNamed(String path) {
    return tracker.resolved().stream()
        .anyMatch(resolved -> !resolved.isTree() && resolved.realPath().equals(path));
  }

  private void watchFile(String path, FileNames files) {
    try (Fd file = Fd.locateAbsolute(path)) {
      if (files.size() >= maxFiles) {
        throw new ErrnoException(Errno.ENOSPC);
      }
      // Records still in the ring buffer may rename or replace this file, and will then update the
      // entry. So an existing entry is kept.
      files.putIfAbsent(path, probes.watch(file, lastId.incrementAndGet(), TraceRecord.ROLE_FILE));
    } catch (ErrnoException e) {
      if (e.is(Errno.ENOSPC)) {
        warnOfTooManyFiles();
      }
    }
  }

  private void warnOfTooManyFiles() {
    sink.warnOnce(
        "files",
        "too many files have several names, for whofs or for its eighth of the sysctl fs.inotify.max_user_watches; calls on the rest through names elsewhere will be missed");
  }
}
