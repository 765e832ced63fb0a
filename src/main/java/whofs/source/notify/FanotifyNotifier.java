package whofs.source.notify;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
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

/**
 * One fanotify group, which names the process. Each directory gets a mark. A mark on a new one
 * comes too late for a quick writer, so the filesystem as a whole is also marked, for changes only,
 * and busy files outside the watch are silenced one by one.
 */
final class FanotifyNotifier implements Notifier {
  /** A mark pins its inode in memory, and all of root's programs share one allowance of them. */
  private static final int MARKS_UNDER_MOUNT = 16_384;

  private static final String MARKS_ALLOWED = "/proc/sys/fs/fanotify/max_user_marks";

  private final Fanotify fanotify;
  private final MountAbove above;
  private final Supplier<MountTable> mounts;
  private final EventSink sink;
  private final int changeMask;
  private final int fileMask;
  private final int nameMask;
  private final IgnoreMarks ignoreMarks;
  private final Map<Long, Long> idsByDevice = new HashMap<>();
  private final Map<Long, Volume> volumes = new HashMap<>();
  private int marksLeft;

  /** A filesystem. Only under a mount is it held open, since that keeps it from being unmounted. */
  private static final class Volume {
    MountTable.@Nullable Mount mount;
    @Nullable Fd held;
    int wholeMask;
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
    this.ignoreMarks = new IgnoreMarks(fanotify, this);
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
    Volume volume = volumes.get(Fanotify.filesystemIdIn(key));
    try {
      if (volume == null && stat.isDirectory()) {
        volume = meet(file, path);
        volumes.put(Fanotify.filesystemIdIn(key), volume);
      }
      mark(file, stat, volume == null ? new Volume() : volume);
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
  public boolean seesAhead(String directoryKey) {
    return wholeMaskAt(directoryKey) != 0;
  }

  @Override
  public boolean seesAllAhead(String directoryKey) {
    return (wholeMaskAt(directoryKey) & fileMask) == fileMask;
  }

  @Override
  public boolean read(List<Notification> into) {
    return fanotify.read(into);
  }

  @Override
  public void unwanted(Notification write) {
    if (write.object() != null && write.directory() != null) {
      ignoreMarks.noteWrite(write.object(), write.directory(), write.name());
    }
  }

  @Override
  public boolean isSilenced(String key) {
    return ignoreMarks.has(key);
  }

  @Override
  public boolean wanted(@Nullable String key, String path, FullStat.Time arrived) {
    return ignoreMarks.restore(key, key == null && !above.hidesPaths() ? path : null, arrived);
  }

  @Override
  public Fd locate(String key) throws ErrnoException {
    Volume volume = volumes.get(Fanotify.filesystemIdIn(key));
    if (volume != null && volume.held != null) {
      return Fanotify.locate(key, volume.held);
    }
    if (volume == null || volume.mount == null) {
      throw new ErrnoException(Errno.ESTALE);
    }
    try (Fd top = Fd.CWD.open(volume.mount.point(), Flags.O_RDONLY | Flags.O_DIRECTORY)) {
      if (CachedStat.of(top.procPath()).mountId() != volume.mount.id()) {
        throw new ErrnoException(Errno.ESTALE);
      }
      return Fanotify.locate(key, top);
    }
  }

  @Override
  public void forgetFilesystems() {
    // A silenced file can be found only while its filesystem is known.
    ignoreMarks.restore(null, null, null);
    idsByDevice.clear();
    volumes.clear();
  }

  @Override
  public String queueLimit() {
    return "fs.fanotify.max_queued_events";
  }

  private int wholeMaskAt(String key) {
    Volume volume = volumes.get(Fanotify.filesystemIdIn(key));
    return volume == null ? 0 : volume.wholeMask;
  }

  /**
   * Where an inode can have no mark, or the marks are spent, the whole filesystem reports
   * everything instead.
   */
  private void mark(Fd file, Stat stat, Volume volume) throws ErrnoException {
    if (marksLeft > 0 || volume.wholeMask == 0) {
      int directoryMask = nameMask | Fanotify.EVENT_ON_CHILD;
      try {
        fanotify.mark(
            file,
            Fanotify.MARK_INODE,
            fileMask | Notification.DELETE_SELF | (stat.isDirectory() ? directoryMask : 0));
        marksLeft = Math.max(0, marksLeft - 1);
        return;
      } catch (ErrnoException e) {
        if (!e.is(Errno.EXDEV) || volume.wholeMask == 0) {
          throw e;
        }
      }
    }
    if ((volume.wholeMask & fileMask) != fileMask) {
      markWhole(file, volume, fileMask);
    }
  }

  private Volume meet(Fd directory, String path) throws ErrnoException {
    Volume volume = new Volume();
    volume.mount = mounts.get().containing(path);
    try {
      if (fanotify.reportsTargets()) {
        markWhole(directory, volume, nameMask | changeMask | Notification.DELETE_SELF);
      }
    } catch (ErrnoException e) {
      // An overlay cannot be marked whole. Its new directories are listed instead.
    }
    if (above.hidesPaths()) {
      volume.held = vantageOn(directory, path);
    }
    if (above.hasPrivateCopy()) {
      ignorePrivateMount(directory);
    }
    return volume;
  }

  /**
   * The kernel marks a btrfs only through its top subvolume, which need not be mounted anywhere.
   */
  private void markWhole(Fd file, Volume volume, int mask) throws ErrnoException {
    try {
      fanotify.mark(file, Fanotify.MARK_FILESYSTEM, mask);
    } catch (ErrnoException e) {
      if (!e.is(Errno.EXDEV) || volume.mount == null || !volume.mount.type().equals("btrfs")) {
        throw e;
      }
      try (Fd top = Mounts.topOfBtrfs(volume.mount)) {
        fanotify.mark(top, Fanotify.MARK_FILESYSTEM, mask);
      }
    }
    volume.wholeMask |= mask;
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
  private static Fd vantageOn(Fd directory, String path) throws ErrnoException {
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
}
