package whofs.watch;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import whofs.event.Event;
import whofs.linux.Notification;
import whofs.linux.Posix;
import whofs.watch.naming.ProcessNamer;
import whofs.watch.naming.Sighting;

/**
 * Takes notifications from the kernel and names their process at once, whatever else is waiting.
 */
final class Inbox {
  private static final int CAPACITY = 50_000;
  private static final int MAX_READS_IN_A_ROW = 8;
  private static final int MOVE_LOOKAHEAD = 16;

  /** A notification, when it was read, and who it came from. */
  record AttributedNotification(
      Notification notification, long micros, Sighting sender, boolean own) {}

  private final Notifier notifier;
  private final ProcessNamer namer;
  private final boolean followsNames;
  private final int ownPid = Posix.pid();
  private final Deque<AttributedNotification> queue = new ArrayDeque<>();
  private long lastEmpty = System.nanoTime();
  private long dropped;

  /** With {@code followsNames}, a file that this process makes may be one to follow. */
  Inbox(Notifier notifier, ProcessNamer namer, boolean followsNames) {
    this.followsNames = followsNames;
    this.notifier = notifier;
    this.namer = namer;
  }

  /** Returns whether it left the kernel's queue empty. */
  boolean collect() {
    namer.catchUp();
    boolean more = true;
    for (int reads = 0; more && reads < MAX_READS_IN_A_ROW; reads++) {
      List<Notification> batch = new ArrayList<>();
      long before = System.nanoTime();
      more = notifier.read(batch);
      if (more) {
        keep(batch, System.nanoTime());
      } else {
        lastEmpty = before;
      }
    }
    namer.tidy(lastEmpty);
    return !more;
  }

  private void keep(List<Notification> batch, long readAt) {
    long micros = Event.now();
    namer.catchUp();
    for (Notification notification : batch) {
      boolean own = notification.pid() == ownPid;
      if (own && notification.pidfd() < 0 && !mattersThoughOwn(notification)) {
        continue;
      }
      Sighting sender = namer.sight(notification, lastEmpty, readAt);
      if (queue.size() < CAPACITY) {
        queue.add(new AttributedNotification(notification, micros, sender, own));
      } else if (!own || notification.has(Notification.IS_DIRECTORY)) {
        dropped++;
      }
    }
  }

  /** What this process does is never logged, but some of it changes the tree or can be silenced. */
  private boolean mattersThoughOwn(Notification notification) {
    return notification.has(
            Masks.MOVES | Notification.RENAME | Notification.MODIFY | Notification.DELETE_SELF)
        || (notification.has(Masks.NAMES)
            && (followsNames || notification.has(Notification.IS_DIRECTORY)));
  }

  /** Puts creations that a listing found first, except those that the kernel has reported too. */
  void addDiscovered(List<Notification> discovered) {
    if (discovered.isEmpty()) {
      return;
    }
    collect();
    Set<String> reported = new HashSet<>();
    for (AttributedNotification attributed : queue) {
      if (attributed.notification().has(Notification.CREATE)) {
        reported.add(
            attributed.notification().directory() + "/" + attributed.notification().name());
      }
    }
    for (int i = discovered.size() - 1; i >= 0; i--) {
      Notification each = discovered.get(i);
      if (!reported.contains(each.directory() + "/" + each.name())) {
        queue.addFirst(new AttributedNotification(each, Event.now(), Sighting.NOBODY, false));
      }
    }
  }

  boolean isEmpty() {
    return queue.isEmpty();
  }

  /** The next one. The two halves of a move come as one rename. */
  AttributedNotification take() {
    AttributedNotification attributed = queue.remove();
    Notification first = attributed.notification();
    if (!first.has(Notification.MOVED_FROM)) {
      return attributed;
    }
    if (queue.isEmpty()) {
      collect();
    }
    AttributedNotification arrival =
        queue.stream()
            .limit(MOVE_LOOKAHEAD)
            .filter(
                each ->
                    each.notification().has(Notification.MOVED_TO)
                        && each.notification().cookie() == first.cookie())
            .findFirst()
            .orElse(null);
    queue.remove(arrival);
    return new AttributedNotification(
        first.renamedTo(arrival == null ? null : arrival.notification()),
        attributed.micros(),
        attributed.sender(),
        attributed.own());
  }

  /** Whether a later notification says that a writer has closed the same file. */
  boolean holdsCloseOf(Notification write) {
    collect();
    return queue.stream()
        .map(AttributedNotification::notification)
        .anyMatch(
            each ->
                each.has(Notification.CLOSE_WRITE)
                    && (each.name().isEmpty()
                        || (each.name().equals(write.name())
                            && Objects.equals(each.directory(), write.directory()))));
  }

  /** How many did not fit since this was last asked. */
  long takeDropped() {
    long count = dropped;
    dropped = 0;
    return count;
  }
}
