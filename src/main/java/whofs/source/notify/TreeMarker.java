package whofs.source.notify;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.event.Via;
import whofs.linux.Directories;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FullStat;
import whofs.linux.Notification;
import whofs.linux.Stat;
import whofs.linux.TreeWalk;
import whofs.source.EventSink;
import whofs.source.notify.tree.Dentry;
import whofs.source.notify.tree.Directory;
import whofs.source.notify.tree.FileSnapshot;
import whofs.source.notify.tree.KnownFile;
import whofs.source.notify.tree.Tree;

/**
 * Sets marks on directories and files, and adds them to the {@link Tree}. It walks one inode at a
 * time, so that notifications can be read in between.
 */
final class TreeMarker {
  /**
   * A file with one link is remembered only while fewer than this many files are known. It is
   * remembered to measure its growth, and in case it gets a hard link outside the watch.
   */
  private static final int MAX_SINGLE_LINK_FILES = 50_000;

  /**
   * A file with one link is marked only while fewer than this many files are known. Without a
   * filesystem mark, a write through a hard link outside the watch is reported only if the file has
   * an inode mark.
   */
  private static final int MAX_SINGLE_LINK_MARKS = 10_000;

  private static final int MAX_FILES = 60_000;
  private static final String NEW_DIRECTORY =
      "a directory was used before it could be watched, so what happened in it first is missing";
  private static final String BUSY_FILE_MOVED_IN =
      "a busy file was written just as it came into the watch";

  private final Tree tree;
  private final Notifiers notifiers;
  private final NotificationQueue queue;
  private final RootDescriptors roots;
  private final FileInspector inspector;
  private final SuspectedGaps gaps;
  private final EventSink sink;
  private final TreeWalk<Visit> walk = new TreeWalk<>(TreeWalk.Order.DEPTH_FIRST, () -> true);
  private final List<Visit> postponed = new ArrayList<>();
  private final List<Notification> discovered = new ArrayList<>();

  /** False if the files that this process creates and deletes are not followed. */
  private final boolean seesAllNames;

  private @Nullable Directory justMarked;

  /** Why a directory is visited. */
  enum Reason {
    /** The directory existed at the start, or is walked again after a gap that has been marked. */
    EXISTING,
    /** The directory has just been created, so its entries were created without a notification. */
    NEW,
    /** The directory, or an ancestor, has been renamed into the watch. */
    MOVED_IN
  }

  private record Visit(Dentry dentry, int type, Reason reason) {}

  TreeMarker(
      Tree tree,
      Notifiers notifiers,
      NotificationQueue queue,
      RootDescriptors roots,
      FileInspector inspector,
      SuspectedGaps gaps,
      EventSink sink,
      boolean seesAllNames) {
    this.seesAllNames = seesAllNames;
    this.tree = tree;
    this.notifiers = notifiers;
    this.queue = queue;
    this.roots = roots;
    this.inspector = inspector;
    this.gaps = gaps;
    this.sink = sink;
  }

  /**
   * Watches a directory recursively, or only one name in it. The caller still closes its
   * descriptor.
   */
  Directory addRoot(Fd descriptor, String path, @Nullable String onlyName, Reason reason)
      throws ErrnoException {
    Directory root =
        tree.addRoot(notifiers.watch(descriptor, descriptor.stat(), path), path, onlyName);
    roots.add(root, descriptor);
    if (onlyName == null) {
      boolean isSeen = reason == Reason.NEW && notifiers.coversNewDirectories(root.key());
      walk.addLast(
          new Visit(new Dentry(root, ""), Stat.S_IFDIR, isSeen ? Reason.EXISTING : reason));
    } else if (reason == Reason.NEW) {
      discover(new Dentry(root, onlyName));
    } else {
      trackFile(new Dentry(root, onlyName), null, false);
    }
    return root;
  }

  boolean isWalking() {
    return walk.hasNext();
  }

  boolean hasPostponed() {
    return !postponed.isEmpty() || !discovered.isEmpty();
  }

  /** Queues the postponed visits again. Call this only when no notification is queued. */
  void resumePostponed() {
    postponed.forEach(walk::addLast);
    postponed.clear();
  }

  /** Walks everything again, after notifications were lost. */
  void rewalk() {
    notifiers.stopIgnoring(null, "", new FullStat.Time(Integer.MAX_VALUE, 0));
    tree.forgetAllBelowRoots();
    for (Directory root : tree.roots()) {
      try (Fd located = roots.locate(new Dentry(root, ""))) {
        notifiers.watch(located, located.stat(), String.valueOf(root.path()));
      } catch (ErrnoException e) {
        cannotWatch(root.path(), e);
      }
      root.names().forEach(name -> trackFile(new Dentry(root, name), null, false));
      if (root.isRecursive()) {
        walk.addLast(new Visit(new Dentry(root, ""), Stat.S_IFDIR, Reason.EXISTING));
      }
    }
  }

  /**
   * Returns and clears the creations that had no notification, found by listing a new directory.
   */
  List<Notification> takeDiscovered() {
    List<Notification> taken = List.copyOf(discovered);
    discovered.clear();
    return taken;
  }

  void directoryCreated(Dentry dentry, @Nullable String key) {
    if (key == null || !notifiers.coversNewDirectories(key)) {
      walk.add(new Visit(dentry, Stat.S_IFDIR, Reason.NEW));
      return;
    }
    // The filesystem mark reports whatever is created in the directory, even if the directory is
    // gone again by now.
    Directory directory = tree.enter(key, dentry);
    directory.setListsAllFiles(seesAllNames);
    try (Fd located = inspector.locate(dentry, key)) {
      FullStat status = FullStat.of(located);
      notifiers.watch(located, status.stat(), String.valueOf(dentry.path()));
      directory.replaceOwnership(FileInspector.ownershipOf(status));
    } catch (ErrnoException e) {
      cannotWatch(dentry.path(), e);
    }
    justMarked = directory;
  }

  /** Whether a new directory has been marked since the last {@link #drained}. */
  boolean awaitsDrain() {
    return justMarked != null;
  }

  /** Called after a drain, when every notification from before a new directory's mark is queued. */
  void drained() {
    if (justMarked != null) {
      justMarked.marked(queue.received());
      justMarked = null;
    }
  }

  void directoryArrived(Dentry dentry, @Nullable String key) {
    unignore(dentry, key, true);
    walk.add(new Visit(dentry, Stat.S_IFDIR, Reason.MOVED_IN));
  }

  /**
   * Tracks a file that was created or moved in. {@code own} means that the server did it. Such
   * files are too many to track, so only one that the user named is.
   */
  void fileAppeared(Dentry dentry, @Nullable String key, boolean isNew, boolean own) {
    if (key != null) {
      unignore(dentry, key, false);
    }
    if (dentry.isNamed() || !own) {
      trackFile(dentry, key, isNew);
    }
    if (dentry.path() != null && !dentry.isNamed()) {
      listName(dentry);
    }
  }

  /**
   * Makes sure that the tree has a name, even of a file that is not tracked or has gone again. It
   * can then tell whether a later rename to that name replaces anything.
   */
  private void listName(Dentry dentry) {
    if (tree.fileAt(dentry) != null) {
      return;
    }
    if (seesAllNames && tree.fileCount() < MAX_SINGLE_LINK_FILES) {
      tree.addFile(null, dentry);
    } else {
      dentry.directory().setListsAllFiles(false);
    }
  }

  /**
   * Visits one inode. A directory is opened by its path, and {@code drain} is run after that, to
   * learn whether a rename has made the path lead to another directory than the one that is meant.
   */
  void step(Runnable drain) {
    Visit visit = walk.next();
    Dentry dentry = visit.dentry();
    String path = dentry.path();
    if (visit.type() == Stat.S_IFREG) {
      trackFile(dentry, null, false);
      listName(dentry);
    } else if (path != null) {
      try (Fd located = roots.locate(dentry)) {
        drain.run();
        if (!postpone(visit)) {
          enter(visit, located, path, drain);
        }
      } catch (ErrnoException e) {
        drain.run();
        if (!postpone(visit) && visit.reason() != Reason.EXISTING && e.isMissing()) {
          gaps.suspect(NEW_DIRECTORY);
        }
        cannotWatch(path, e);
      }
    }
  }

  /**
   * Warns that a path cannot be watched. A file that has gone needs no warning, and for ENOSPC the
   * notifier has already warned.
   */
  void cannotWatch(@Nullable String path, ErrnoException cause) {
    if (!cause.isMissing() && !cause.is(Errno.ESTALE) && !cause.is(Errno.ENOSPC)) {
      sink.warnOnce(
          Errno.name(cause.errno()),
          "cannot watch "
              + escape(String.valueOf(path))
              + ": "
              + cause.getMessage()
              + "; events in it, and in others like it, will be missed");
    }
  }

  /**
   * Postpones a visit if a queued notification may rename a directory on its path. The path
   * identifies the intended directory only once the tree has applied all such renames.
   */
  private boolean postpone(Visit visit) {
    return postponeIfRerouted(
        visit, visit.dentry().directory().belowRoot() + "/" + visit.dentry().name());
  }

  private boolean postponeIfRerouted(Visit visit, String path) {
    if (!queue.mayReroute(path)) {
      return false;
    }
    postponed.add(visit);
    gaps.suspect(NEW_DIRECTORY);
    return true;
  }

  private void enter(Visit visit, Fd located, String path, Runnable drain) throws ErrnoException {
    FullStat status = FullStat.of(located);
    if (!status.stat().isDirectory()) {
      listName(visit.dentry());
      return;
    }
    String key = notifiers.watch(located, status.stat(), path);
    Directory known = tree.directory(key);
    // The directory may have been walked already: a bind mount can lead to it, or it was renamed to
    // this path before this visit.
    if (known != null
        && !known.equals(known.root())
        && known.path() != null
        && known.markedAt() >= 0) {
      // A queued rename may yet take the directory out of the watch, under its old path. In that
      // case visit this path again later.
      drain.run();
      postponeIfRerouted(visit, known.belowRoot());
      return;
    }
    Directory directory = tree.enter(key, visit.dentry());
    directory.marked(0);
    directory.replaceOwnership(FileInspector.ownershipOf(status));
    if (path.equals(directory.path())) {
      directory.setListsAllFiles(seesAllNames);
      boolean any;
      try {
        any = walk.list(located, (open, entry) -> visitFor(directory, entry, visit.reason()));
      } catch (ErrnoException e) {
        directory.setListsAllFiles(false);
        throw e;
      }
      boolean unseen =
          visit.reason() == Reason.NEW
              ? any || !status.modified().is(status.born())
              : visit.reason() == Reason.MOVED_IN && !notifiers.coversNewDirectories(key);
      if (unseen) {
        gaps.suspect(NEW_DIRECTORY);
      }
    }
  }

  /**
   * Returns the visit for a directory entry, or null. An entry of a new directory was created
   * without a notification, so it is recorded as a discovered creation instead.
   */
  private @Nullable Visit visitFor(Directory directory, Directories.Entry entry, Reason reason) {
    if (reason == Reason.NEW) {
      discovered.add(creationOf(directory, entry.name(), entry.type() == Stat.S_IFDIR));
      return null;
    }
    Dentry dentry = new Dentry(directory, entry.name());
    if (entry.mayBeDirectory() || (entry.type() == Stat.S_IFREG && tree.fileCount() < MAX_FILES)) {
      return new Visit(dentry, entry.type(), reason);
    }
    listName(dentry);
    return null;
  }

  private static Notification creationOf(Directory parent, String name, boolean isDirectory) {
    int mask = Notification.CREATE | (isDirectory ? Notification.IS_DIRECTORY : 0);
    return Notification.of(mask, parent.key(), name, null, 0);
  }

  private void discover(Dentry dentry) {
    try (Fd located = roots.locate(dentry)) {
      discovered.add(creationOf(dentry.directory(), dentry.name(), located.stat().isDirectory()));
      if (!notifiers.coversNewDirectories(dentry.directory().key())) {
        gaps.suspect(NEW_DIRECTORY);
      }
    } catch (ErrnoException e) {
      // The name does not exist yet, and a notification will report its creation.
    }
  }

  private void unignore(Dentry dentry, @Nullable String key, boolean isDirectory) {
    FullStat.Time arrived = new FullStat.Time(0, 0);
    if (isDirectory || notifiers.isIgnored(key)) {
      try (Fd located = inspector.locate(dentry, key)) {
        arrived = FullStat.of(located).changed();
      } catch (ErrnoException e) {
        // The file has gone again. With a time of 0, any write counts as possibly missed.
      }
      if (notifiers.stopIgnoring(
          isDirectory ? null : key, String.valueOf(dentry.path()), arrived)) {
        gaps.suspect(BUSY_FILE_MOVED_IN);
      }
    }
  }

  /**
   * Adds a file to the tree with its current state, and marks it if needed. {@code reportedKey} is
   * the key from a notification, or null if the file was found by its name.
   */
  void trackFile(Dentry dentry, @Nullable String reportedKey, boolean isNew) {
    String path = dentry.path();
    try (Fd located = inspector.locate(dentry, reportedKey)) {
      FullStat status = FullStat.of(located);
      Stat stat = status.stat();
      boolean hasOtherNames = stat.links() > 1;
      if (path == null || !(stat.isRegular() || dentry.isNamed()) || stat.isDirectory()) {
        return;
      }
      if (!dentry.isNamed()
          && tree.fileCount() >= (hasOtherNames ? MAX_FILES : MAX_SINGLE_LINK_FILES)) {
        if (hasOtherNames) {
          sink.warnOnce(
              "files",
              "more than "
                  + MAX_FILES
                  + " files are known; writes to the rest through names elsewhere will be missed");
        }
        return;
      }
      boolean needsMark =
          stat.isRegular()
              && !notifiers.coversAllEvents(dentry.directory().key())
              && (dentry.isNamed()
                  || (notifiers.viaOf(dentry.directory().key()) == Via.FANOTIFY
                      && (hasOtherNames || tree.fileCount() < MAX_SINGLE_LINK_MARKS)));
      KnownFile file =
          tree.addFile(
              needsMark
                  ? notifiers.watch(located, stat, path)
                  : notifiers.keyOf(located, stat, dentry),
              dentry);
      if (file.snapshot() == null) {
        FileSnapshot snapshot = inspector.snapshot(located, status, dentry);
        file.setSnapshot(isNew && !hasOtherNames ? snapshot.emptied() : snapshot);
      }
      if (reportedKey == null && notifiers.isIgnored(file.key())) {
        unignore(dentry, file.key(), false);
      }
    } catch (ErrnoException e) {
      cannotWatch(path, e);
    }
  }
}
