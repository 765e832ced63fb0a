package whofs.watch;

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
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.event.Via;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Notification;
import whofs.linux.Stat;
import whofs.watch.WatchedTree.Place;

/** Turns a notification into events, and keeps the tree in step with it. */
final class Translator {
  private final WatchedTree tree;
  private final Notifier notifier;
  private String previous = "";

  Translator(WatchedTree tree, Notifier notifier) {
    this.tree = tree;
    this.notifier = notifier;
  }

  /** The path that a notification is about, or null if that is not watched. */
  @Nullable String pathOf(Notification notification) {
    Place place = tree.placeOf(notification.directory(), notification.name());
    if (place == null && notification.directory() != null) {
      // Another name of a followed file. With no directory at all, only its link count changed.
      place = tree.placeOfFile(notification.object());
    }
    return place == null ? null : place.path();
  }

  /** fanotify merges what one process did to one file; the events come in their likeliest order. */
  List<Event.Builder> translate(Notification notification, boolean own) {
    List<Event.Builder> events = new ArrayList<>();
    if (notification.has(RENAME | MOVED_TO)) {
      rename(notification, own, events);
      return events;
    }
    Place place = tree.placeOf(notification.directory(), notification.name());
    String path = pathOf(notification);
    if (path != null && notification.has(CREATE)) {
      created(notification, place, path, own, events);
    }
    if (path != null && !isEcho(notification, path)) {
      used(notification, path, events);
    } else if (path == null && notification.has(MODIFY) && notification.object() != null) {
      notifier.unwanted(notification.object());
    }
    if (notification.has(DELETE)) {
      deleted(notification, place, events);
    }
    String self = notification.object() != null ? notification.object() : notification.directory();
    if (notification.has(DELETE_SELF) && self != null) {
      tree.retire(self);
    }
    events.forEach(event -> event.directory(notification.has(IS_DIRECTORY)));
    return events;
  }

  /** inotify tells a directory's watch of something, and then the watch on the inode itself. */
  private boolean isEcho(Notification notification, String path) {
    if (notifier.via() != Via.INOTIFY) {
      return false;
    }
    String summary = notification.mask() + path;
    boolean echo = notification.name().isEmpty() && summary.equals(previous);
    previous = notification.name().isEmpty() ? "" : summary;
    return echo;
  }

  private void created(
      Notification notification,
      @Nullable Place place,
      String path,
      boolean own,
      List<Event.Builder> events) {
    if (place == null) {
      String newName = tree.anyPathOf(notification.directory(), notification.name());
      if (newName != null) {
        events.add(Event.of(Operation.LINK, newName).to(path));
      }
    } else if (notification.has(IS_DIRECTORY)) {
      tree.directoryCreated(place, notification.object());
      events.add(describeNew(place, path, true));
    } else {
      Place existing = tree.placeOfFile(notification.object());
      String existingPath = existing == null ? null : existing.path();
      tree.fileAppeared(place, notification.object(), own);
      if (existingPath != null && !existingPath.equals(path)) {
        events.add(Event.of(Operation.LINK, path).to(existingPath));
      } else if (!own) {
        events.add(describeNew(place, path, false));
      }
    }
  }

  /**
   * A notification does not say what kind of file was made, so this looks, if it is still there.
   */
  private static Event.Builder describeNew(Place place, String path, boolean isDirectory) {
    try (Fd file = place.directory().locate(place.name())) {
      Stat stat = file.stat();
      if (stat.isDirectory() == isDirectory) {
        return switch (stat.type()) {
          case Stat.S_IFDIR -> Event.of(Operation.MKDIR, path).mode(stat.mode() & ~Stat.S_IFMT);
          case Stat.S_IFLNK -> Event.of(Operation.SYMLINK, path).to(file.readLink(""));
          case Stat.S_IFREG -> Event.of(Operation.CREATE, path).mode(stat.mode());
          default -> Event.of(Operation.MKNOD, path).mode(stat.mode());
        };
      }
    } catch (ErrnoException e) {
      // Gone already.
    }
    return Event.of(isDirectory ? Operation.MKDIR : Operation.CREATE, path);
  }

  private static void used(Notification notification, String path, List<Event.Builder> events) {
    boolean directory = notification.has(IS_DIRECTORY);
    if (notification.has(OPEN | OPEN_EXEC)) {
      Event.Builder open = Event.of(directory ? Operation.OPENDIR : Operation.OPEN, path);
      events.add(notification.has(OPEN_EXEC) ? open.flags(OpenFlag.O_EXEC.bit()) : open);
    }
    if (notification.has(ACCESS)) {
      events.add(Event.of(directory ? Operation.READDIR : Operation.READ, path));
    }
    if (notification.has(MODIFY)) {
      events.add(Event.of(directory ? Operation.SETATTR : Operation.WRITE, path));
    }
    if (notification.has(ATTRIB)) {
      events.add(Event.of(Operation.SETATTR, path));
    }
    if (notification.has(CLOSE_WRITE)) {
      events.add(Event.of(Operation.RELEASE, path).writable(true));
    }
    if (notification.has(CLOSE_NOWRITE)) {
      events.add(Event.of(directory ? Operation.RELEASEDIR : Operation.RELEASE, path));
    }
  }

  private void deleted(
      Notification notification, @Nullable Place place, List<Event.Builder> events) {
    if (notification.has(IS_DIRECTORY)) {
      Place removed = place != null ? place : tree.placeOf(notification.object(), "");
      addRemoval(Operation.RMDIR, removed, events);
      if (notification.object() != null) {
        tree.retire(notification.object());
      }
    } else if (place != null) {
      addRemoval(Operation.UNLINK, place, events);
      tree.fileRemoved(place, notification.object());
    }
  }

  private static void addRemoval(Operation op, @Nullable Place place, List<Event.Builder> events) {
    String path = place == null ? null : place.path();
    if (path != null) {
      events.add(Event.of(op, path));
    }
  }

  private void rename(Notification notification, boolean own, List<Event.Builder> events) {
    // A lone second half of a move has come from somewhere that is not watched.
    boolean arrival = !notification.has(RENAME);
    String oldDirectory = arrival ? null : notification.directory();
    String newDirectory = arrival ? notification.directory() : notification.newDirectory();
    String newName = arrival ? notification.name() : notification.newName();
    Place from = tree.placeOf(oldDirectory, notification.name());
    Place to = tree.placeOf(newDirectory, newName);
    if (from == null && to == null && tree.placeOf(notification.object(), "") == null) {
      return;
    }
    boolean directory = notification.has(IS_DIRECTORY);
    String oldPath = tree.anyPathOf(oldDirectory, notification.name());
    String newPath = tree.anyPathOf(newDirectory, newName);
    if (oldPath != null) {
      events.add(Event.of(Operation.RENAME, oldPath).to(newPath).directory(directory));
    } else if (to != null && newPath != null) {
      events.add(describeNew(to, newPath, directory).directory(directory));
    }
    if (directory) {
      tree.directoryMoved(from, to, newPath, notification.object());
    } else {
      tree.fileMoved(from, newDirectory, newName, notification.object(), own);
    }
  }
}
