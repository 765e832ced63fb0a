package whofs.source.notify;

import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import whofs.event.Via;
import whofs.linux.CachedStat;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fanotify;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.FullStat;
import whofs.linux.Io;
import whofs.linux.MountTable;
import whofs.linux.Mounts;
import whofs.linux.Notification;
import whofs.linux.Stat;
import whofs.source.EventSink;
import whofs.text.PathNames;

/**
 * One fanotify group, which names the process. Each directory gets a mark. A mark on a new one
 * comes too late for a quick writer, so the filesystem as a whole is also marked, for changes only,
 * and busy files outside the watch are silenced one by one.
 */
final class FanotifyNotifier implements Notifier {
  /** A mark pins its inode in memory, and all of root's programs share one allowance of them. */
  private static final int MARKS_UNDER_MOUNT = 16_384;

  private static final String MARKS_ALLOWED = "/proc/sys/fs/fanotify/max_user_marks";
  private static final int WRITES_BEFORE_IGNORING = 4;
  private static final int MAX_IGNORED = 1024;

  private final Fanotify fanotify;
  private final MountAbove above;
  private final Supplier<MountTable> mounts;
  private final EventSink sink;
  private final int changeMask;
  private final int fileMask;
  private final int nameMask;
  private final Map<Long, Long> idsByDevice = new HashMap<>();
  private final Map<Long, FilesystemState> filesystems = new HashMap<>();
  private final Map<String, Integer> unwantedWrites = new HashMap<>();
  private final Set<String> ignored = new LinkedHashSet<>();
  private int marksLeft;

  /** A filesystem. Only under a mount is it held open, since that keeps it from being unmounted. */
  private static final class FilesystemState {
    MountTable.@Nullable Mount mount;
    @Nullable Fd mountFd;
    int filesystemMask;
  }

  FanotifyNotifier(
      Fanotify fanotify,
      boolean withUses,
      MountAbove above,
      Supplier<MountTable> mounts,
      EventSink sink) {
    this.fanotify = fanotify;
    this.above = above;
    this.mounts = mounts;
    this.sink = sink;
    this.changeMask =
        above.noticesStores() ? Masks.CONTENT & ~Notification.CLOSE_WRITE : Masks.CONTENT;
    this.fileMask = withUses ? changeMask | Masks.USES | Notification.OPEN_EXEC : changeMask;
    this.nameMask =
        Masks.NAMES
            | Notification.IS_DIRECTORY
            | (fanotify.reportsTargets() ? Notification.RENAME : Masks.MOVES);
    this.marksLeft =
        Math.min(
            marksAllowed() / 2, above.hasWaitingCallers() ? MARKS_UNDER_MOUNT : Integer.MAX_VALUE);
  }

  @Override
  public Via via() {
    return Via.FANOTIFY;
  }

  @Override
  public Fd fd() {
    return fanotify.fd();
  }

  @Override
  public String keyOf(Fd file, Stat stat) throws ErrnoException {
    Long id = idsByDevice.get(stat.device());
    if (id == null) {
      id = fanotify.filesystemIdOf(file);
      idsByDevice.put(stat.device(), id);
    }
    return Fanotify.keyOf(file, id);
  }

  @Override
  public String watch(Fd file, Stat stat, String path) throws ErrnoException {
    String key = keyOf(file, stat);
    FilesystemState filesystem = filesystems.get(Fanotify.filesystemIdIn(key));
    try {
      if (filesystem == null && stat.isDirectory()) {
        filesystem = addFilesystem(file, path);
        filesystems.put(Fanotify.filesystemIdIn(key), filesystem);
      }
      mark(file, stat, filesystem == null ? new FilesystemState() : filesystem);
    } catch (ErrnoException e) {
      if (!e.is(Errno.ENOSPC)) {
        throw e;
      }
      // The key is still of use to the mark on the whole filesystem.
      Notifier.warnOutOf(sink, "fanotify marks", "fs.fanotify.max_user_marks", path);
    }
    return key;
  }

  @Override
  public boolean coversNewDirectories(String directoryKey) {
    return filesystemMaskAt(directoryKey) != 0;
  }

  @Override
  public boolean coversAllEvents(String directoryKey) {
    return (filesystemMaskAt(directoryKey) & fileMask) == fileMask;
  }

  @Override
  public boolean read(List<Notification> into) {
    return fanotify.read(into);
  }

  @Override
  public void unwanted(Notification write) {
    if (write.object() != null && write.directory() != null) {
      ignoreIfBusy(write.object(), write.directory(), write.name());
    }
  }

  @Override
  public boolean isIgnored(String key) {
    return ignored.contains(key);
  }

  @Override
  public boolean stopIgnoring(@Nullable String key, String path, FullStat.Time arrived) {
    return removeIgnoreMarks(key, key == null && !above.hidesPaths() ? path : null, arrived);
  }

  @Override
  public Fd locate(String key) throws ErrnoException {
    FilesystemState filesystem = filesystems.get(Fanotify.filesystemIdIn(key));
    if (filesystem != null && filesystem.mountFd != null) {
      return Fanotify.locate(key, filesystem.mountFd);
    }
    if (filesystem == null || filesystem.mount == null) {
      throw new ErrnoException(Errno.ESTALE);
    }
    try (Fd top = Fd.CWD.open(filesystem.mount.point(), Flags.O_RDONLY | Flags.O_DIRECTORY)) {
      if (CachedStat.of(top.procPath()).mountId() != filesystem.mount.id()) {
        throw new ErrnoException(Errno.ESTALE);
      }
      return Fanotify.locate(key, top);
    }
  }

  @Override
  public void forgetFilesystems() {
    // A silenced file can be found only while its filesystem is known.
    removeIgnoreMarks(null, null, null);
    idsByDevice.clear();
    filesystems.clear();
  }

  @Override
  public String queueLimit() {
    return "fs.fanotify.max_queued_events";
  }

  private int filesystemMaskAt(String key) {
    FilesystemState filesystem = filesystems.get(Fanotify.filesystemIdIn(key));
    return filesystem == null ? 0 : filesystem.filesystemMask;
  }

  /**
   * Where an inode can have no mark, or the marks are spent, the whole filesystem reports
   * everything instead.
   */
  private void mark(Fd file, Stat stat, FilesystemState filesystem) throws ErrnoException {
    if (marksLeft > 0 || filesystem.filesystemMask == 0) {
      int directoryMask = nameMask | Fanotify.EVENT_ON_CHILD;
      try {
        fanotify.mark(
            file,
            Fanotify.MARK_INODE,
            fileMask | Notification.DELETE_SELF | (stat.isDirectory() ? directoryMask : 0));
        marksLeft = Math.max(0, marksLeft - 1);
        return;
      } catch (ErrnoException e) {
        if (!e.is(Errno.EXDEV) || filesystem.filesystemMask == 0) {
          throw e;
        }
      }
    }
    if ((filesystem.filesystemMask & fileMask) != fileMask) {
      markFilesystem(file, filesystem, fileMask);
    }
  }

  private FilesystemState addFilesystem(Fd directory, String path) throws ErrnoException {
    FilesystemState filesystem = new FilesystemState();
    filesystem.mount = mounts.get().containing(path);
    try {
      if (fanotify.reportsTargets()) {
        markFilesystem(directory, filesystem, nameMask | changeMask | Notification.DELETE_SELF);
      }
    } catch (ErrnoException e) {
      // An overlay cannot be marked whole. Its new directories are listed instead.
    }
    if (above.hidesPaths()) {
      filesystem.mountFd = openMountFd(directory, path);
    }
    if (above.hasPrivateCopy()) {
      ignorePrivateMount(directory);
    }
    return filesystem;
  }

  /**
   * The kernel marks a btrfs only through its top subvolume, which need not be mounted anywhere.
   */
  private void markFilesystem(Fd file, FilesystemState filesystem, int mask) throws ErrnoException {
    try {
      fanotify.mark(file, Fanotify.MARK_FILESYSTEM, mask);
    } catch (ErrnoException e) {
      if (!e.is(Errno.EXDEV)
          || filesystem.mount == null
          || !filesystem.mount.type().equals("btrfs")) {
        throw e;
      }
      try (Fd top = Mounts.topOfBtrfs(filesystem.mount)) {
        fanotify.mark(top, Fanotify.MARK_FILESYSTEM, mask);
      }
    }
    filesystem.filesystemMask |= mask;
  }

  private void ignorePrivateMount(Fd directory) throws ErrnoException {
    try {
      fanotify.ignore(directory, Fanotify.MARK_MOUNT, Notification.MODIFY);
    } catch (ErrnoException e) {
      // A subvolume's mount can have no mark. The server's own writes are then dropped one by one.
      if (!e.is(Errno.EXDEV)) {
        throw e;
      }
    }
  }

  /** The ordinary mount if it still shows, since paths outside a private copy cannot be told. */
  private static Fd openMountFd(Fd directory, String path) throws ErrnoException {
    MountTable.Mount shown = MountTable.own().containing(path);
    try (Fd named =
        shown != null && shown.isWhofs() ? directory.share() : Fd.CWD.open(path, Flags.O_PATH)) {
      return (named.stat().isSameFile(directory.stat()) ? named : directory).reopen(Flags.O_RDONLY);
    } catch (ErrnoException e) {
      return directory.reopen(Flags.O_RDONLY);
    }
  }

  private static int marksAllowed() {
    try {
      return Integer.parseInt(Io.readFile(MARKS_ALLOWED).strip());
    } catch (ErrnoException e) {
      // A kernel without this setting cannot mark a whole filesystem for names either.
      return Integer.MAX_VALUE;
    }
  }

  private void ignoreIfBusy(String key, String directoryKey, String name) {
    if (unwantedWrites.size() >= MAX_IGNORED) {
      unwantedWrites.clear();
    }
    if (unwantedWrites.merge(key, 1, Integer::sum) != WRITES_BEFORE_IGNORING) {
      return;
    }
    if (ignored.size() >= MAX_IGNORED) {
      removeIgnoreMarks(ignored.iterator().next(), null, null);
    }
    try (Fd file = locate(key);
        Fd directory = locate(directoryKey)) {
      // The mark is on the inode, so it must have no name but this one.
      Stat stat = file.stat();
      if (stat.links() == 0 || (stat.links() == 1 && directory.stat(name).isSameFile(stat))) {
        fanotify.ignore(file, Fanotify.MARK_INODE, Notification.MODIFY);
        ignored.add(key);
      }
    } catch (ErrnoException e) {
      // Moved or deleted already, or out of marks: its reports go on being dropped one by one.
    }
  }

  /**
   * Null stands for every file. Returns whether one at or below the path has been written since
   * that time.
   */
  private boolean removeIgnoreMarks(
      @Nullable String key, @Nullable String path, FullStat.@Nullable Time since) {
    if (key == null) {
      return List.copyOf(ignored).stream()
              .filter(each -> removeIgnoreMarks(each, path, since))
              .count()
          > 0;
    }
    unwantedWrites.remove(key);
    if (!ignored.remove(key)) {
      return false;
    }
    try (Fd file = locate(key)) {
      fanotify.stopIgnoring(file, Fanotify.MARK_INODE, Notification.MODIFY);
      return since != null
          && FullStat.of(file).modified().micros() >= since.micros()
          && (path == null || file.stat().links() > 1 || PathNames.isWithin(file.path(), path));
    } catch (ErrnoException e) {
      // The file is gone, and its mark with it.
      return false;
    }
  }
}
