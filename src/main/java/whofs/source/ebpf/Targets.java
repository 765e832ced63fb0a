package whofs.source.ebpf;

import static whofs.text.Escapes.escape;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.MountTable;
import whofs.linux.Stat;
import whofs.source.WatchTarget;
import whofs.text.PathNames;

/** What the kernel has been told to watch, and the paths of the ids that it gives back. */
final class Targets {
  private static final int MAX_FILES = 60_000;

  private final List<String> paths;
  private final Probes probes;
  private final Consumer<String> warnings;
  private final Map<Integer, String> pathsById = new ConcurrentHashMap<>();
  private final Map<WatchTarget, Stat> watched = new HashMap<>();
  private final Set<String> told = ConcurrentHashMap.newKeySet();
  private final AtomicInteger lastId = new AtomicInteger();

  /** The files in the trees that have other names too. */
  private final FileNames linkedFiles = new FileNames();

  /** The files that the user named. They are followed when they are rotated. */
  private final FileNames namedFiles = new FileNames();

  private volatile List<WatchTarget.ResolvedPath> resolved;
  private MountTable mounts = MountTable.own();

  Targets(List<String> paths, Probes probes, Consumer<String> warnings) throws ErrnoException {
    this.paths = paths;
    this.probes = probes;
    this.warnings = warnings;
    resolved = paths.stream().map(WatchTarget::resolve).toList();
    for (WatchTarget.ResolvedPath way : resolved) {
      watch(way.end());
    }
    follow();
  }

  List<String> trees() {
    return resolved.stream()
        .map(WatchTarget.ResolvedPath::end)
        .filter(end -> end.name() == null)
        .map(WatchTarget::directory)
        .toList();
  }

  /** Takes up what the user's paths lead to by now. */
  void follow() {
    List<WatchTarget.ResolvedPath> before = resolved;
    resolved = paths.stream().map(WatchTarget::resolve).toList();
    before.stream()
        .map(WatchTarget.ResolvedPath::realPath)
        .filter(end -> !isNamed(end))
        .forEach(namedFiles::remove);
    for (WatchTarget.ResolvedPath way : resolved) {
      way.watchableLinks().forEach(this::watchOrWarn);
      watchOrWarn(way.end());
      if (way.end().name() == null) {
        if (!way.realPath().equals("/")) {
          // By its name too, so that a directory which takes its place is covered from the start.
          watchOrWarn(
              new WatchTarget(PathNames.parent(way.realPath()), PathNames.name(way.realPath())));
        }
        mounts.below(way.realPath()).stream()
            .filter(mount -> Hooks.knows(mount.type()))
            .forEach(mount -> watchOrWarn(new WatchTarget(mount.point(), null)));
      } else if (way.exists()) {
        watchFile(way.realPath(), namedFiles);
      }
    }
  }

  void mountsChanged(MountTable now) {
    mounts.mounts().stream()
        .filter(mount -> !now.hasInPlace(mount))
        .forEach(
            gone -> {
              pathsById.values().removeIf(path -> PathNames.isWithin(path, gone.point()));
              linkedFiles.removeWithin(gone.point());
              namedFiles.removeWithin(gone.point());
            });
    mounts = now;
    watched.clear();
    follow();
  }

  /** Follows a file of a tree under all its names. */
  void watchLinked(String path) {
    watchFile(path, linkedFiles);
  }

  /** The kernel has begun to follow a file that has got another name. */
  void linked(int id, List<String> names) {
    for (String name : names) {
      if (isNamed(name)) {
        namedFiles.put(name, id);
      } else if (covers(name) && linkedFiles.size() < MAX_FILES) {
        linkedFiles.put(name, id);
        watchLinked(name);
      } else if (covers(name)) {
        warnOfTooManyFiles();
      }
    }
  }

  /** What the name led to is no longer in the watch by way of it. */
  void unlinked(String path) {
    linkedFiles.remove(path);
    namedFiles.remove(path);
  }

  /**
   * What has an id moves with its name. A file that the user did not name leaves the watch with its
   * tree.
   *
   * @param id the file's, or 0. The name may lead to another by now.
   */
  void renamed(String from, String to, int id) {
    boolean isRotated = id != 0 && (isNamed(from) || isFollowedAs(id, from));
    unlinked(to);
    namedFiles.remove(from);
    if (isRotated) {
      namedFiles.put(to, id);
    }
    if (covers(to)) {
      linkedFiles.move(from, to);
      if (id != 0 && !covers(from)) {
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
      if (covers(moved)
          || resolved.stream().anyMatch(way -> PathNames.isWithin(way.end().directory(), from))) {
        pathsById.put(each.getKey(), moved);
      } else {
        pathsById.remove(each.getKey());
      }
    }
  }

  /** Each of two names leads to what the other did. */
  void exchanged(String one, String other) {
    String aside = "/\0";
    linkedFiles.move(one, aside);
    linkedFiles.move(other, one);
    linkedFiles.move(aside, other);
    for (String path : List.of(one, other)) {
      namedFiles.remove(path);
      if (!covers(path)) {
        linkedFiles.removeWithin(path);
      }
    }
    pathsById.replaceAll(
        (id, path) ->
            PathNames.isWithin(path, one)
                ? PathNames.rebase(path, one, other)
                : PathNames.isWithin(path, other) ? PathNames.rebase(path, other, one) : path);
  }

  /** Null if it cannot be told. */
  @Nullable String pathOf(TraceRecord.KernelPath way, long device) {
    if (way.start() != 0) {
      String start =
          way.role() == TraceRecord.ROLE_FILE
              ? pathOfFile(way.start())
              : pathsById.get(way.start());
      return start == null || way.below().isEmpty()
          ? start
          : PathNames.join(start, way.below().substring(1));
    }
    return mounts.mounts().stream()
        .filter(mount -> mount.device() == device && PathNames.isWithin(way.below(), mount.root()))
        .map(mount -> PathNames.rebase(way.below(), mount.root(), mount.point()))
        .findFirst()
        .orElse(null);
  }

  /**
   * The kernel also reports what merely starts like a watched name, or lies below one that is only
   * waited for.
   */
  boolean isWanted(TraceRecord.KernelPath way, @Nullable String path) {
    return path != null
        && way.start() != 0
        && (way.role() != TraceRecord.ROLE_NAMES || covers(path) || affectsResolution(path));
  }

  /** Whether a file that the user named has been rotated to this path. */
  boolean isFollowedAs(int id, @Nullable String path) {
    return path != null && path.equals(namedFiles.pathOf(id));
  }

  /** Whether a change of this name can change where a path leads. */
  boolean affectsResolution(String path) {
    return resolved.stream()
        .anyMatch(
            way ->
                PathNames.isWithin(way.realPath(), path)
                    || way.links().stream().anyMatch(link -> link.path().equals(path)));
  }

  private @Nullable String pathOfFile(int id) {
    String named = namedFiles.pathOf(id);
    return named != null ? named : linkedFiles.pathOf(id);
  }

  private boolean isNamed(String path) {
    return resolved.stream()
        .anyMatch(way -> way.end().name() != null && way.realPath().equals(path));
  }

  private void watchFile(String path, FileNames files) {
    try (Fd file = Fd.locateAbsolute(path)) {
      if (files.size() >= MAX_FILES) {
        throw new ErrnoException(Errno.ENOSPC);
      }
      // The name may have changed hands in records that are still to come, which will say so.
      files.putIfAbsent(path, probes.watch(file, lastId.incrementAndGet(), TraceRecord.ROLE_FILE));
    } catch (ErrnoException e) {
      if (e.is(Errno.ENOSPC)) {
        warnOfTooManyFiles();
      }
    }
  }

  private void warnOfTooManyFiles() {
    if (told.add("files")) {
      warnings.accept(
          "too many files have several names, for whofs or for the sysctl fs.inotify.max_user_watches; calls on the rest through names elsewhere will be missed");
    }
  }

  private boolean covers(String path) {
    for (WatchTarget.ResolvedPath way : resolved) {
      if (PathNames.isWithin(path, way.realPath())) {
        return true;
      }
    }
    return false;
  }

  private void watchOrWarn(WatchTarget target) {
    try {
      watch(target);
    } catch (ErrnoException e) {
      if (!e.isMissing() && told.add(Errno.name(e.errno()))) {
        warnings.accept(
            "cannot watch "
                + escape(target.path())
                + ": "
                + e.getMessage()
                + "; calls in it will be missed");
      }
    }
  }

  private void watch(WatchTarget target) throws ErrnoException {
    Stat known = watched.get(target);
    if (known != null && Fd.CWD.stat(target.directory()).isSameFile(known)) {
      return;
    }
    try (Fd directory = Fd.CWD.open(target.directory(), Flags.O_PATH | Flags.O_NOFOLLOW)) {
      String name = target.name();
      int id =
          probes.watch(
              directory,
              lastId.incrementAndGet(),
              name == null ? TraceRecord.ROLE_TREE : TraceRecord.ROLE_NAMES);
      pathsById.put(id, target.directory());
      if (name != null) {
        probes.watchName(id, name);
      }
      watched.put(target, directory.stat());
    }
  }
}
