package whofs.source.notify;

import static whofs.linux.Notification.ACCESS;
import static whofs.linux.Notification.ATTRIB;
import static whofs.linux.Notification.CLOSE_NOWRITE;
import static whofs.linux.Notification.CLOSE_WRITE;
import static whofs.linux.Notification.CREATE;
import static whofs.linux.Notification.DELETE;
import static whofs.linux.Notification.DELETE_SELF;
import static whofs.linux.Notification.IS_DIRECTORY;
import static whofs.linux.Notification.MODIFY;
import static whofs.linux.Notification.MOVED_TO;
import static whofs.linux.Notification.OPEN;
import static whofs.linux.Notification.OPEN_EXEC;
import static whofs.linux.Notification.RENAME;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.event.Via;
import whofs.linux.Notification;
import whofs.source.notify.NotificationQueue.Queued;
import whofs.source.notify.tree.Dentry;
import whofs.source.notify.tree.Directory;
import whofs.source.notify.tree.KnownFile;
import whofs.source.notify.tree.Tree;
import whofs.text.PathNames;

/**
 * Turns a notification into events, and keeps the tree in step with it. fanotify merges all that
 * one process did to one file into one notification, whose events are then given in their likeliest
 * order: creation, use, deletion.
 */
final class Translator {
  private static final String LATE_MARK =
      "files were opened in a new directory before it could be watched for that, so opens and reads are missing";

  private final Tree tree;
  private final Notifiers notifiers;
  private final TreeMarker marker;
  private final FileInspector inspector;
  private final MergedRenames renames;
  private final SuspectedGaps gaps;
  private final boolean logsOpensAndReads;

  /** The mask and the path of the last notification from a directory's inotify watch. */
  private String previous = "";

  /**
   * A notification whose creation or rename has been applied to the tree.
   *
   * @param events the events so far
   * @param dentry the name that the notification is about, or null if that name is not watched
   * @param usedPath the path for its opens, reads, writes and closes; null if they are not logged
   * @param file the file whose contents or attributes the notification is about, if its earlier
   *     state is known
   */
  record Translation(
      Queued queued,
      List<Event.Builder> events,
      @Nullable Dentry dentry,
      @Nullable String usedPath,
      @Nullable KnownFile file) {}

  Translator(
      Tree tree,
      Notifiers notifiers,
      TreeMarker marker,
      FileInspector inspector,
      MergedRenames renames,
      SuspectedGaps gaps,
      boolean logsOpensAndReads) {
    this.tree = tree;
    this.notifiers = notifiers;
    this.marker = marker;
    this.inspector = inspector;
    this.renames = renames;
    this.gaps = gaps;
    this.logsOpensAndReads = logsOpensAndReads;
  }

  /** Applies a creation or a rename to the tree. */
  Translation updateTree(Queued queued) {
    Notification notification = queued.notification();
    List<Event.Builder> events = new ArrayList<>();
    if (notification.has(RENAME | MOVED_TO)) {
      rename(notification, queued.own(), events);
      return new Translation(queued, events, null, null, null);
    }
    Dentry dentry = tree.dentryOf(notification.directory(), notification.name());
    String path = pathOf(notification, dentry);
    if (path == null && notification.has(MODIFY)) {
      notifiers.unwanted(notification);
    } else if (path != null && notification.has(CREATE)) {
      created(notification, dentry, path, queued.own(), events);
    }
    if (path == null || isDuplicate(notification, path)) {
      return new Translation(queued, events, dentry, null, null);
    }
    boolean isAboutContent = !notification.has(IS_DIRECTORY) && notification.has(Masks.CONTENT);
    return new Translation(
        queued, events, dentry, path, isAboutContent ? changedFile(queued, dentry) : null);
  }

  /** Stats the changed file or directory. Returns null if there is nothing to stat. */
  FileInspector.@Nullable Inspection inspect(Translation translation) {
    Notification notification = translation.queued().notification();
    if (translation.file() != null) {
      return inspector.inspect(translation.queued(), translation.file());
    }
    boolean isOfDirectoryItself =
        translation.usedPath() != null
            && notification.has(IS_DIRECTORY)
            && notification.name().isEmpty();
    Directory directory =
        isOfDirectoryItself && notification.has(ATTRIB)
            ? tree.directory(notification.directory())
            : null;
    return directory == null ? null : inspector.inspect(translation.queued(), directory);
  }

  /** Returns all the notification's events, and takes what it has deleted out of the tree. */
  List<Event.Builder> complete(Translation translation, Effect effect) {
    Notification notification = translation.queued().notification();
    List<Event.Builder> events = translation.events();
    if (translation.usedPath() != null) {
      used(notification, translation.usedPath(), effect, events);
    }
    if (notification.has(DELETE) && !notification.has(MOVED_TO)) {
      deleted(notification, translation.dentry(), events);
    }
    String self = notification.object() != null ? notification.object() : notification.directory();
    if (notification.has(DELETE_SELF) && self != null) {
      tree.markDeleted(self);
    }
    events.forEach(event -> event.directory(notification.has(IS_DIRECTORY)));
    return events;
  }

  /** The path that a notification is about, or null if that is not watched. */
  private @Nullable String pathOf(Notification notification, @Nullable Dentry dentry) {
    if (dentry != null) {
      return dentry.path();
    }
    // The name may be a hard link, outside the watch, to a known file. A notification without a
    // directory reports only a change of the link count.
    KnownFile file = notification.directory() == null ? null : tree.file(notification.object());
    return file == null ? null : file.dentry().path();
  }

  /**
   * Returns the known file that has changed, or null. An unknown file is added to the tree, so that
   * its next change can be measured.
   */
  private @Nullable KnownFile changedFile(Queued queued, @Nullable Dentry dentry) {
    Notification notification = queued.notification();
    String key = notification.object();
    if (dentry == null) {
      return tree.file(key);
    }
    if (logsOpensAndReads
        && queued.number() <= dentry.directory().markedAt()
        && !notification.has(OPEN)
        && !notifiers.coversAllEvents(dentry.directory().key())) {
      gaps.suspect(LATE_MARK);
    }
    KnownFile file = key != null ? tree.file(key) : tree.fileAt(dentry);
    if (file == null
        && notification.has(MODIFY | ATTRIB)
        && !queued.own()
        && !notification.has(DELETE)) {
      marker.trackFile(dentry, key, false);
    }
    return file;
  }

  /**
   * Whether this notification repeats the previous one. inotify reports an event first to the watch
   * on the parent directory, and then to the watch on the inode itself.
   */
  private boolean isDuplicate(Notification notification, String path) {
    if (notifiers.viaOf(notification) != Via.INOTIFY) {
      return false;
    }
    String summary = notification.mask() + path;
    boolean duplicate = notification.name().isEmpty() && summary.equals(previous);
    previous = notification.name().isEmpty() ? "" : summary;
    return duplicate;
  }

  private void created(
      Notification notification,
      @Nullable Dentry dentry,
      String path,
      boolean own,
      List<Event.Builder> events) {
    if (dentry == null) {
      String newName = anyPathOf(notification.directory(), notification.name());
      if (newName != null) {
        events.add(Event.of(Operation.LINK, newName).to(path));
      }
    } else if (notification.has(IS_DIRECTORY)) {
      if (dentry.directory().isRecursive()) {
        marker.directoryCreated(dentry, notification.object());
      }
      events.add(inspector.describeNew(dentry, notification.object(), path, true));
    } else {
      KnownFile existing = tree.file(notification.object());
      String existingPath = existing == null ? null : existing.dentry().path();
      marker.fileAppeared(dentry, notification.object(), true, own);
      if (existingPath != null && !existingPath.equals(path)) {
        events.add(Event.of(Operation.LINK, path).to(existingPath));
      } else if (!own) {
        events.add(inspector.describeNew(dentry, notification.object(), path, false));
      }
    }
  }

  /** Adds the events for what a notification says besides a creation, a rename or a deletion. */
  static void used(
      Notification notification, String path, Effect effect, List<Event.Builder> events) {
    boolean directory = notification.has(IS_DIRECTORY);
    if (notification.has(OPEN | OPEN_EXEC)) {
      Event.Builder open = Event.of(directory ? Operation.OPENDIR : Operation.OPEN, path);
      events.add(notification.has(OPEN_EXEC) ? open.flags(OpenFlag.O_EXEC.bit()) : open);
    }
    if (notification.has(ACCESS)) {
      events.add(Event.of(directory ? Operation.READDIR : Operation.READ, path));
    }
    if (notification.has(MODIFY)) {
      events.add(
          Event.of(directory ? Operation.SETATTR : Operation.WRITE, path)
              .effect(effect.withOwnership(null, null)));
    }
    if (notification.has(ATTRIB)) {
      events.add(
          Event.of(Operation.SETATTR, path)
              .effect(Effect.NONE.withOwnership(effect.before(), effect.after())));
    }
    if (notification.has(CLOSE_WRITE)) {
      events.add(Event.of(Operation.RELEASE, path).writable(true));
    }
    if (notification.has(CLOSE_NOWRITE)) {
      events.add(Event.of(directory ? Operation.RELEASEDIR : Operation.RELEASE, path));
    }
  }

  private void deleted(
      Notification notification, @Nullable Dentry dentry, List<Event.Builder> events) {
    boolean isDirectory = notification.has(IS_DIRECTORY);
    Dentry removed =
        dentry != null || !isDirectory ? dentry : tree.dentryOf(notification.object(), "");
    String path = removed == null ? null : removed.path();
    if (path != null) {
      events.add(Event.of(isDirectory ? Operation.RMDIR : Operation.UNLINK, path));
    }
    if (isDirectory && notification.object() != null) {
      tree.markDeleted(notification.object());
    } else if (isDirectory && dentry != null) {
      tree.removeDirectoryAt(dentry);
    } else if (dentry != null) {
      tree.removeFile(dentry, notification.object());
    }
  }

  private void rename(Notification notification, boolean own, List<Event.Builder> events) {
    // A MOVED_TO without its MOVED_FROM comes from a directory that is not watched.
    boolean isMoveIn = !notification.has(RENAME);
    String oldDirectory = isMoveIn ? null : notification.directory();
    String newDirectory = isMoveIn ? notification.directory() : notification.newDirectory();
    String newName = isMoveIn ? notification.name() : notification.newName();
    String key = notification.object();
    Dentry from = tree.dentryOf(oldDirectory, notification.name());
    Dentry to = tree.dentryOf(newDirectory, newName);
    if (from == null && to == null && tree.dentryOf(key, "") == null) {
      return;
    }
    boolean directory = notification.has(IS_DIRECTORY);
    String oldPath = anyPathOf(oldDirectory, notification.name());
    String newPath = anyPathOf(newDirectory, newName);
    Effect effect =
        to == null || directory ? Effect.NONE : Effect.NONE.withReplaced(tree.wasTaken(to, key));
    if (oldPath != null) {
      events.add(Event.of(Operation.RENAME, oldPath).to(newPath).effect(effect));
    } else if (to != null && newPath != null) {
      events.add(inspector.describeNew(to, key, newPath, directory).effect(effect));
    }
    if (key != null) {
      renames.record(
          key,
          oldDirectory + notification.name(),
          newDirectory + newName,
          () -> to != null && inspector.isAt(to, key),
          directory);
    }
    if (directory) {
      if (tree.moveDirectory(key, from, to, newPath) && to != null) {
        marker.directoryArrived(to, key);
      }
    } else if (tree.moveFile(key, from, newDirectory, newName) == null) {
      Dentry watched = tree.dentryOf(newDirectory, newName);
      if (watched != null) {
        marker.fileAppeared(watched, key, false, own);
      }
    }
  }

  /** The path of any name in a directory, watched or not; null if it cannot be determined. */
  private @Nullable String anyPathOf(@Nullable String directoryKey, String name) {
    Directory directory = tree.directory(directoryKey);
    String path =
        directory != null
            ? directory.path()
            : directoryKey == null ? null : inspector.pathOfUnwatched(directoryKey);
    return path == null ? null : PathNames.join(path, name);
  }
}
