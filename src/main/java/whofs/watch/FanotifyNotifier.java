package whofs.watch;

import static whofs.linux.Notification.IS_DIRECTORY;
import static whofs.linux.Notification.MODIFY;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.event.Via;
import whofs.linux.Attributes;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fanotify;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.linux.Notification;
import whofs.linux.Stat;

/**
 * fanotify, which names the process. Each directory gets a mark. A mark on a new one comes too late
 * for a quick writer, so the filesystem as a whole is also marked, for changes only, and busy files
 * outside the watch are silenced one by one.
 */
final class FanotifyNotifier implements Notifier {
  /** A mark pins its inode in memory, and all of root's programs share one allowance of them. */
  private static final int MARKS_FOR_CHANGES = 16_384;

  private static final String MARKS_ALLOWED = "/proc/sys/fs/fanotify/max_user_marks";

  private final Fanotify fanotify;
  private final CoverageWarnings warnings;
  private final int fileMask;
  private final int nameMask;
  private final boolean throughPrivateCopy;
  private final Map<Long, Long> filesystemIds = new HashMap<>();
  private final Map<Long, Fd> filesystems = new HashMap<>();
  private final Set<Long> markedWhole = new HashSet<>();
  private final Silencer silencer;
  private final Set<Long> coveredWhole = new HashSet<>();
  private int marksLeft;

  /**
   * The mounts of the private copy, and whether their writes are reported. This object's monitor
   * guards both.
   */
  private final List<Fd> privateMounts = new ArrayList<>();

  private boolean reportsPrivateCopy;

  /**
   * With {@code throughPrivateCopy}, writes through the mounts that it is shown are not reported.
   */
  FanotifyNotifier(
      Fanotify fanotify,
      boolean changesOnly,
      boolean throughPrivateCopy,
      CoverageWarnings warnings) {
    this.fanotify = fanotify;
    this.silencer = new Silencer(fanotify, this::locate);
    this.warnings = warnings;
    this.fileMask =
        changesOnly ? Masks.CONTENT : Masks.CONTENT | Masks.USES | Notification.OPEN_EXEC;
    this.nameMask =
        Masks.NAMES
            | IS_DIRECTORY
            | (fanotify.reportsTargets() ? Notification.RENAME : Masks.MOVES);
    this.throughPrivateCopy = throughPrivateCopy;
    this.marksLeft =
        Math.min(marksAllowed() / 2, changesOnly ? MARKS_FOR_CHANGES : Integer.MAX_VALUE);
  }

  private static int marksAllowed() {
    try {
      return Integer.parseInt(Io.readFile(MARKS_ALLOWED).strip());
    } catch (ErrnoException e) {
      // A kernel without this setting cannot mark a whole filesystem for names either.
      return Integer.MAX_VALUE;
    }
  }

  synchronized void reportPrivateCopy(boolean reported) {
    reportsPrivateCopy = reported;
    for (Fd mount : privateMounts) {
      try {
        if (reported) {
          fanotify.stopIgnoring(mount, Fanotify.MARK_MOUNT, MODIFY);
        } else {
          fanotify.ignore(mount, Fanotify.MARK_MOUNT, MODIFY);
        }
      } catch (ErrnoException e) {
        // It is not ignored, which costs only time.
      }
    }
  }

  private synchronized void addPrivateMount(Fd directory) throws ErrnoException {
    privateMounts.add(directory.reopen(Flags.O_PATH));
    if (!reportsPrivateCopy) {
      fanotify.ignore(directory, Fanotify.MARK_MOUNT, MODIFY);
    }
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
  public String watch(Fd file, Stat stat, String path) throws ErrnoException {
    Long filesystem = filesystemIds.get(stat.device());
    if (filesystem == null) {
      filesystem = Attributes.filesystemId(file);
      filesystemIds.put(stat.device(), filesystem);
    }
    String key = Fanotify.keyOf(file, filesystem);
    try {
      if (stat.isDirectory() && !filesystems.containsKey(filesystem)) {
        meet(filesystem, file, path);
      }
      mark(file, stat, filesystem);
    } catch (ErrnoException e) {
      if (!e.is(Errno.ENOSPC)) {
        throw e;
      }
      // The key is still of use to the mark on the whole filesystem.
      warnings.outOf("fanotify marks", "fs.fanotify.max_user_marks", path);
    }
    return key;
  }

  /**
   * Once the marks are spent, the one on the whole filesystem reports everything in their place.
   */
  private void mark(Fd file, Stat stat, long filesystem) throws ErrnoException {
    if (marksLeft > 0 || !markedWhole.contains(filesystem)) {
      int directoryMask = nameMask | Fanotify.EVENT_ON_CHILD | Notification.DELETE_SELF;
      fanotify.mark(
          file, Fanotify.MARK_INODE, stat.isDirectory() ? fileMask | directoryMask : fileMask);
      marksLeft = Math.max(0, marksLeft - 1);
    } else if (coveredWhole.add(filesystem)) {
      fanotify.mark(file, Fanotify.MARK_FILESYSTEM, fileMask);
    }
  }

  private void meet(long filesystem, Fd directory, String path) throws ErrnoException {
    filesystems.put(filesystem, vantageOn(directory, path));
    if (throughPrivateCopy) {
      addPrivateMount(directory);
    }
    try {
      if (fanotify.reportsTargets()) {
        fanotify.mark(directory, Fanotify.MARK_FILESYSTEM, nameMask | MODIFY);
        markedWhole.add(filesystem);
      }
    } catch (ErrnoException e) {
      // A btrfs subvolume or an overlay cannot be marked whole. New directories are then listed.
    }
  }

  /** The ordinary mount if it still shows, since paths outside a private copy cannot be told. */
  private static Fd vantageOn(Fd directory, String path) throws ErrnoException {
    try (Fd named = Fd.CWD.open(path, Flags.O_PATH)) {
      return (named.stat().isSameFile(directory.stat()) ? named : directory).reopen(Flags.O_RDONLY);
    } catch (ErrnoException e) {
      return directory.reopen(Flags.O_RDONLY);
    }
  }

  @Override
  public void unwatch(String key) {
    // The mark goes with its inode. Until then its reports are dropped as unknown.
  }

  @Override
  public boolean seesAhead(String directoryKey) {
    return markedWhole.contains(Fanotify.filesystemIdOf(directoryKey));
  }

  @Override
  public boolean read(List<Notification> into) {
    return fanotify.read(into);
  }

  @Override
  public void unwanted(String key) {
    silencer.noteWrite(key);
  }

  @Override
  public void wanted(@Nullable String key) {
    silencer.restore(key);
  }

  @Override
  public @Nullable String pathOf(String key) {
    try (Fd directory = locate(key)) {
      // Seen from a bind mount, the path of a directory outside it is nonsense; so check it.
      String path = directory.path();
      return Fd.CWD.stat(path).isSameFile(directory.stat()) ? path : null;
    } catch (ErrnoException e) {
      return null;
    }
  }

  private Fd locate(String key) throws ErrnoException {
    Fd filesystem = filesystems.get(Fanotify.filesystemIdOf(key));
    if (filesystem == null) {
      throw new ErrnoException(Errno.ESTALE);
    }
    return Fanotify.locate(key, filesystem);
  }

  @Override
  public String queueLimit() {
    return "fs.fanotify.max_queued_events";
  }
}
