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
import whofs.source.Scope;
import whofs.text.PathNames;

/**
 * One fanotify group. Unlike inotify, fanotify reports the pid. Each watched directory gets an
 * inode mark. The mark on a new directory comes too late for a quick writer, so the whole
 * filesystem is also marked (FAN_MARK_FILESYSTEM), for changes only. Busy files outside the watch
 * then get ignore marks, so that their writes cost nothing.
 */
final class FanotifyNotifier implements Notifier {

  private static final String MARKS_ALLOWED = "/proc/sys/fs/fanotify/max_user_marks";
  private static final int WRITES_BEFORE_IGNORING = 4;
  private static final int MAX_IGNORED = 1024;

  private final Fanotify fanotify;
  private final Scope scope;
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

  /**
   * What the group knows of one filesystem. {@code mountFd} is kept open only beneath a whofs
   * mount, since an open descriptor keeps the filesystem from being unmounted.
   */
  private static final class FilesystemState {
    MountTable.@Nullable Mount mount;
    @Nullable Fd mountFd;
    int filesystemMask;
  }

  FanotifyNotifier(
      Fanotify fanotify,
      Scope scope,
      MountAbove above,
      Supplier<MountTable> mounts,
      EventSink sink) {
    this.fanotify = fanotify;
    this.scope = scope;
    this.above = above;
    this.mounts = mounts;
    this.sink = sink;
    this.changeMask =
        scope.wantsStores() ? Masks.CONTENT : Masks.CONTENT & ~Notification.CLOSE_WRITE;
    this.fileMask =
        scope.wantsUses() ? changeMask | Masks.USES | Notification.OPEN_EXEC : changeMask;
    this.nameMask =
        Masks.NAMES
            | Notification.IS_DIRECTORY
            | (fanotify.reportsTargets() ? Notification.RENAME : Masks.MOVES);
    this.marksLeft = Math.min(marksAllowed() / 2, above.budget().maxMarks());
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
      // The key is still needed, for the notifications from the filesystem mark.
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
    return removeIgnoreMarks(key, key == null && scope.followsPaths() ? path : null, arrived);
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
    // Remove the ignore marks first: a file handle can be opened only while its filesystem is
    // known.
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
   * Marks an inode. If that fails with EXDEV, or this group's share of marks is used up, widens the
   * filesystem mark to report everything instead.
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
    filesystem.mount = mounts.get().mountOf(directory, path);
    try {
      if (fanotify.reportsTargets()) {
        markFilesystem(directory, filesystem, nameMask | changeMask | Notification.DELETE_SELF);
      }
    } catch (ErrnoException e) {
      // overlayfs refuses a filesystem mark. Its new directories are listed instead.
    }
    filesystem.mountFd = above.openMountFd(directory, path);
    above.ignoreOwnWrites(fanotify, directory);
    return filesystem;
  }

  /**
   * Adds to the filesystem mark. On a btrfs subvolume fanotify_mark(2) fails with EXDEV, so the
   * mark is set through the top-level subvolume, which need not be mounted anywhere.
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
      // An ignore mark applies to the inode, so the file must have no other hard link, which might
      // be watched.
      Stat stat = file.stat();
      if (stat.links() == 0 || (stat.links() == 1 && directory.stat(name).isSameFile(stat))) {
        fanotify.ignore(file, Fanotify.MARK_INODE, Notification.MODIFY);
        ignored.add(key);
      }
    } catch (ErrnoException e) {
      // The file has been moved or deleted, or no marks are left. Its notifications go on being
      // dropped one by one.
    }
  }

  /**
   * Removes a file's ignore mark, or every ignore mark if {@code key} is null. Returns whether such
   * a file at or below {@code path} has been written since {@code since}, and so unreported.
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
