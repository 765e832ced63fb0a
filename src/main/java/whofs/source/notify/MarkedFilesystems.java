package whofs.source.notify;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.error.Wording;
import whofs.linux.BlockDevices;
import whofs.linux.CachedStat;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fanotify;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.linux.Mounts;
import whofs.linux.Notification;
import whofs.process.LruMap;
import whofs.process.Proc;
import whofs.source.EventSink;
import whofs.source.Scope;
import whofs.source.WatchTarget;
import whofs.text.PathNames;

/**
 * Marks the whole filesystems of a scope, and finds the files and the paths behind the handles that
 * notifications carry. It keeps no descriptor beyond {@link #closeAll}, so no filesystem stays
 * busy.
 */
final class MarkedFilesystems {
  private static final int MAX_DIRECTORIES = 16_384;
  private static final int USES_OF_A_DEVICE =
      Notification.OPEN | Notification.ACCESS | Notification.MODIFY;

  private final Fanotify fanotify;
  private final Scope scope;
  private final EventSink sink;
  private final int mask;
  private final Map<Long, List<Mount>> mountsById = new HashMap<>();
  private final Set<Mount> tried = new HashSet<>();
  private final Map<Mount, Fd> opened = new HashMap<>();
  private final Map<String, String> pathsByKey = new LruMap<>(MAX_DIRECTORIES);

  MarkedFilesystems(Fanotify fanotify, Scope scope, EventSink sink) {
    this.fanotify = fanotify;
    this.scope = scope;
    this.sink = sink;
    // A file that is only mapped or is empty gives no ACCESS, so its close stands for the read.
    int uses =
        scope.wantsSums()
            ? Notification.ACCESS
            : Notification.ACCESS | Notification.CLOSE_NOWRITE | Notification.OPEN_EXEC;
    this.mask =
        Notification.MODIFY
            | Notification.CREATE
            | Notification.DELETE
            | Notification.ATTRIB
            | Notification.IS_DIRECTORY
            | (scope.wantsSums()
                ? Notification.MOVED_TO
                : Notification.RENAME | Notification.CLOSE_WRITE)
            | (scope.wantsUses() ? uses : 0);
  }

  /**
   * Fails if the filesystem of a path cannot be marked. A root directory may do without its own.
   */
  void start() throws ErrnoException {
    MountTable table = MountTable.own();
    for (String path : scope.paths()) {
      String real = WatchTarget.resolve(path).realPath();
      Mount mount = table.containing(real);
      if (mount != null && BlockDevices.at(real) != null) {
        try (Fd node = Fd.locateAbsolute(real)) {
          fanotify.mark(node, Fanotify.MARK_INODE, USES_OF_A_DEVICE);
          add(fanotify.filesystemIdOf(node), mount);
        }
      } else if (mount != null && !real.equals("/") && tried.add(mount)) {
        mark(mount);
      }
    }
    markNewMounts(table);
  }

  void mountsChanged(MountTable table) {
    Set<Long> before = Set.copyOf(mountsById.keySet());
    markNewMounts(table);
    mountsById.forEach(
        (id, mounts) -> {
          if (scope.tree() != null && !before.contains(id)) {
            sink.warn(
                escape(mounts.get(0).point())
                    + " was mounted during the watch, so the first changes there may be missing");
          }
        });
  }

  private void markNewMounts(MountTable table) {
    tried.removeIf(mount -> !table.hasInPlace(mount));
    mountsById.values().forEach(mounts -> mounts.removeIf(mount -> !table.hasInPlace(mount)));
    List<String> missed = new ArrayList<>();
    for (Mount mount : scope.mountsIn(table)) {
      // /dev is left out, since each write to /dev/null or a terminal would come here.
      boolean holdsFiles =
          mount.storesFiles() && !mount.type().equals("devtmpfs") && !mount.point().equals("/dev");
      try {
        if (holdsFiles && tried.add(mount) && table.shows(mount)) {
          mark(mount);
        }
      } catch (ErrnoException e) {
        if (scope.wantsUses() || !mount.options().contains("ro")) {
          missed.add(escape(mount.point()));
        }
      }
    }
    if (!missed.isEmpty()) {
      sink.warn(
          "fanotify cannot watch "
              + Wording.someOf(missed)
              + (scope.wantsSums()
                  ? " as a whole; give such a path by itself, or use eBPF"
                  : " as a whole, so changes there are missed; eBPF sees them"));
    }
  }

  /** Opens the inode of a key with O_PATH. */
  Fd locate(String key) throws ErrnoException {
    List<Mount> mounts = mountsOf(key);
    if (mounts.isEmpty()) {
      throw new ErrnoException(Errno.ESTALE);
    }
    return Fanotify.locate(key, open(mounts.get(0)));
  }

  /** The path of a directory; empty if no marked mount shows it, and null if it is gone. */
  @Nullable String pathOf(String key) {
    String known = pathsByKey.get(key);
    if (known != null) {
      return known;
    }
    try {
      String path = "";
      for (Mount mount : mountsOf(key)) {
        path = path.isEmpty() ? pathThrough(mount, key) : path;
      }
      pathsByKey.put(key, path);
      return path;
    } catch (ErrnoException e) {
      return null;
    }
  }

  /** Where a directory is now; null if it is gone, or if no marked mount shows it. */
  DirectoryNames.@Nullable Location locationOf(String key) {
    try {
      for (Mount mount : mountsOf(key)) {
        String path = pathThrough(mount, key);
        if (path.equals(mount.point())) {
          return new DirectoryNames.Location(null, path);
        } else if (!path.isEmpty()) {
          return locationBelow(mount, key, path);
        }
      }
    } catch (ErrnoException e) {
      // The handle is stale.
    }
    return null;
  }

  /** The parent of a directory that a mount hides is that mount, whose handles are of no use. */
  private DirectoryNames.Location locationBelow(Mount mount, String key, String path)
      throws ErrnoException {
    try (Fd directory = Fanotify.locate(key, open(mount));
        Fd parent = directory.open("..", Flags.O_PATH)) {
      return parent.stat().device() == directory.stat().device()
          ? new DirectoryNames.Location(
              Fanotify.keyOf(parent, Fanotify.filesystemIdIn(key)), PathNames.name(path))
          : new DirectoryNames.Location(null, path);
    }
  }

  /** Notes a new directory, which may be gone by the time that its path is needed. */
  void created(String key, String path) {
    pathsByKey.put(key, path);
  }

  void forgetPaths() {
    pathsByKey.clear();
  }

  void closeAll() {
    opened.values().forEach(Fd::close);
    opened.clear();
  }

  /** A handle opens through any mount of its filesystem, even one that does not show the file. */
  private String pathThrough(Mount mount, String key) throws ErrnoException {
    try (Fd directory = Fanotify.locate(key, open(mount))) {
      String path = Proc.withoutDeletedMark(directory.path());
      boolean isShown = mount.root().equals("/") || isAt(directory, path);
      return isShown ? path : "";
    }
  }

  private static boolean isAt(Fd directory, String path) {
    try {
      return CachedStat.of(path).stat().isSameFile(directory.stat());
    } catch (ErrnoException e) {
      return false;
    }
  }

  private List<Mount> mountsOf(String key) {
    return mountsById.getOrDefault(Fanotify.filesystemIdIn(key), List.of());
  }

  private Fd open(Mount mount) throws ErrnoException {
    Fd top = opened.get(mount);
    if (top == null) {
      top = Fd.CWD.open(mount.point(), Flags.O_RDONLY | Flags.O_DIRECTORY);
      opened.put(mount, top);
    }
    return top;
  }

  /** A FUSE filesystem has no id, and asking it or a server for one could hang. */
  private void mark(Mount mount) throws ErrnoException {
    if (mount.type().matches("fuse.*|nfs4?|cifs|smb3")) {
      throw new ErrnoException(Errno.ENODEV);
    }
    try (Fd point = Fd.CWD.open(mount.point(), Flags.O_PATH);
        Fd top = mount.type().equals("btrfs") ? Mounts.topOfBtrfs(mount) : point.share()) {
      if (point.stat().isDirectory()) {
        fanotify.mark(top, Fanotify.MARK_FILESYSTEM, mask);
        add(fanotify.filesystemIdOf(top), mount);
      }
    }
  }

  private void add(long id, Mount mount) {
    List<Mount> mounts = mountsById.computeIfAbsent(id, unused -> new ArrayList<>());
    if (!mounts.contains(mount)) {
      mounts.add(mount);
    }
  }
}
