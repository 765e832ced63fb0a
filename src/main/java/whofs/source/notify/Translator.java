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
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.event.Via;
import whofs.linux.Notification;
import whofs.source.notify.NotificationQueue.AttributedNotification;
import whofs.source.notify.tree.Dentry;
import whofs.source.notify.tree.Directory;
import whofs.source.notify.tree.KnownFile;
import whofs.source.notify.tree.Tree;
import whofs.text.PathNames;

/** Turns a notification into events, and keeps the tree in step with it. */
final class Translator {
  private static final int MAX_DEPARTURES = 4096;
  private static final String LATE_MARK =
      "files were opened in a new directory before it could be watched for that, so opens and reads are missing";

  private final Tree tree;
  private final Notifiers notifiers;
  private final TreeMarker marker;
  private final FileInspector inspector;
  private final SuspectedGaps gaps;
  private final Scope scope;

  /**
   * The names that inodes have left since the queue was last empty, and where those that came back
   * to one are.
   */
  private final Set<String> departures = new HashSet<>();

  private final Map<String, Arrival> returned = new HashMap<>();
  private boolean skippedAMove;
  private String previous = "";

  /** The name that an inode was last seen to take. Its place is null outside the watch. */
  private record Arrival(String name, @Nullable Dentry dentry, boolean isDirectory) {}

  Translator(
      Tree tree,
      Notifiers notifiers,
      TreeMarker marker,
      FileInspector inspector,
      SuspectedGaps gaps,
      Scope scope) {
    this.tree = tree;
    this.notifiers = notifiers;
    this.marker = marker;
    this.inspector = inspector;
    this.gaps = gaps;
    this.scope = scope;
  }

  /** The path that a notification is about, or null if that is not watched. */
  @Nullable String pathOf(Notification notification) {
    Dentry dentry = tree.dentryOf(notification.directory(), notification.name());
    KnownFile file = tree.file(notification.object());
    if (dentry == null && file != null && notification.directory() != null) {
      // Another name of a known file. With no directory at all, only its link count changed.
      dentry = file.dentry();
    }
    return dentry == null ? null : dentry.path();
  }

  @Nullable KnownFile fileOf(Notification notification) {
    Dentry dentry = tree.dentryOf(notification.directory(), notification.name());
    KnownFile file = tree.file(notification.object());
    return file != null || dentry == null || notification.object() != null
        ? file
        : tree.fileAt(dentry);
  }

  /** fanotify merges what one process did to one file; the events come in their likeliest order. */
  List<Event.Builder> translate(AttributedNotification attributed) {
    Notification notification = attributed.notification();
    List<Event.Builder> events = new ArrayList<>();
    if (notification.has(RENAME | MOVED_TO)) {
      rename(notification, attributed.own(), events);
      return events;
    }
    Dentry dentry = tree.dentryOf(notification.directory(), notification.name());
    String path = pathOf(notification);
    if (path != null && notification.has(CREATE)) {
      created(notification, dentry, path, attributed.own(), events);
    }
    if (path != null && !isEcho(notification, path)) {
      used(notification, path, examine(attributed, dentry), events);
    } else if (path == null && notification.has(MODIFY)) {
      notifiers.unwanted(notification);
    }
    if (notification.has(DELETE)) {
      deleted(notification, dentry, events);
    }
    String self = notification.object() != null ? notification.object() : notification.directory();
    if (notification.has(DELETE_SELF) && self != null) {
      tree.retire(self);
    }
    events.forEach(event -> event.directory(notification.has(IS_DIRECTORY)));
    return events;
  }

  /**
   * Call it when no notification waits. The kernel merges a rename into an equal one that is still
   * queued, so an inode that seemed to come back to a name may have left it again.
   *
   * @param hasNews whether a notification has come meanwhile, which may explain where it is now
   */
  boolean hasLostTrack(BooleanSupplier hasNews) {
    boolean strayed =
        !returned.isEmpty()
            && !returned.entrySet().stream()
                .allMatch(each -> hasStayed(each.getKey(), each.getValue()));
    if (strayed && !skippedAMove && hasNews.getAsBoolean()) {
      return false;
    }
    boolean lost = skippedAMove || strayed;
    skippedAMove = false;
    returned.clear();
    departures.clear();
    return lost;
  }

  /** A directory that is gone cannot show where it was, and the paths below it depend on that. */
  private boolean hasStayed(String key, Arrival last) {
    return inspector.isGone(key)
        ? !last.isDirectory()
        : last.dentry() != null && inspector.isAt(last.dentry(), key);
  }

  boolean isInDoubt() {
    return !departures.isEmpty();
  }

  private Effect examine(AttributedNotification attributed, @Nullable Dentry dentry) {
    Notification notification = attributed.notification();
    if (notification.has(IS_DIRECTORY)) {
      Directory self =
          notification.name().isEmpty() ? tree.directory(notification.directory()) : null;
      return self != null && notification.has(ATTRIB)
          ? inspector.examine(attributed, self)
          : Effect.NONE;
    }
    if (dentry != null
        && scope.withUses()
        && notification.has(Masks.CONTENT)
        && attributed.number() <= dentry.directory().markedAt()
        && !notification.has(OPEN)
        && !notifiers.seesAllAhead(dentry.directory().key())) {
      gaps.suspect(LATE_MARK);
    }
    if (!notification.has(MODIFY | ATTRIB)) {
      return Effect.NONE;
    }
    KnownFile file = fileOf(notification);
    if (file == null && dentry != null && !attributed.own() && !notification.has(DELETE)) {
      // Its next change can be measured.
      marker.fileWritten(dentry, notification.object());
    }
    return file == null ? Effect.NONE : inspector.examine(attributed, file);
  }

  /** inotify tells a directory's watch of something, and then the watch on the inode itself. */
  private boolean isEcho(Notification notification, String path) {
    if (notifiers.viaOf(notification) != Via.INOTIFY) {
      return false;
    }
    String summary = notification.mask() + path;
    boolean echo = notification.name().isEmpty() && summary.equals(previous);
    previous = notification.name().isEmpty() ? "" : summary;
    return echo;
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
      if (dentry.directory().isWhole()) {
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

  private void used(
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
              .effect(effect.changing(null, null)));
    }
    if (notification.has(ATTRIB)) {
      events.add(
          Event.of(Operation.SETATTR, path)
              .effect(Effect.NONE.changing(effect.before(), effect.after())));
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
      tree.retire(notification.object());
    } else if (isDirectory && dentry != null) {
      tree.removeDirectoryAt(dentry);
    } else if (dentry != null) {
      tree.removeFile(dentry, notification.object());
    }
  }

  private void rename(Notification notification, boolean own, List<Event.Builder> events) {
    // A lone second half of a move has come from somewhere that is not watched.
    boolean arrival = !notification.has(RENAME);
    String oldDirectory = arrival ? null : notification.directory();
    String newDirectory = arrival ? notification.directory() : notification.newDirectory();
    String newName = arrival ? notification.name() : notification.newName();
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
        to == null || directory
            ? Effect.NONE
            : Effect.NONE.replacing(
                tree.fileAt(to) != null ? Boolean.TRUE : to.isNamed() ? Boolean.FALSE : null);
    if (oldPath != null) {
      events.add(
          Event.of(Operation.RENAME, oldPath).to(newPath).directory(directory).effect(effect));
    } else if (to != null && newPath != null) {
      events.add(
          inspector.describeNew(to, key, newPath, directory).directory(directory).effect(effect));
    }
    if (key != null) {
      noteRoute(
          key,
          oldDirectory + notification.name(),
          new Arrival(newDirectory + newName, to, directory));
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

  private void noteRoute(String key, String from, Arrival to) {
    Arrival last = returned.get(key);
    skippedAMove |= last != null && !last.name().equals(from);
    if (departures.contains(key + to.name())
        || last != null
        || departures.size() >= MAX_DEPARTURES) {
      returned.put(key, to);
    } else {
      departures.add(key + from);
    }
  }

  /** The path of any name in a directory, watched or not; null if it cannot be told. */
  private @Nullable String anyPathOf(@Nullable String directoryKey, String name) {
    Directory directory = tree.directory(directoryKey);
    String path =
        directory != null
            ? directory.path()
            : directoryKey == null ? null : inspector.pathOfOutsider(directoryKey);
    return path == null ? null : PathNames.join(path, name);
  }
}
