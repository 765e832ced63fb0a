package whofs.source.notify;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.linux.Io;
import whofs.linux.Notification;
import whofs.linux.Posix;
import whofs.source.notify.naming.Attribution;
import whofs.source.notify.naming.Attributor;

/**
 * Takes notifications from the kernel and names their process at once, whatever else is waiting.
 */
final class NotificationQueue {
  private static final int CAPACITY = 50_000;
  private static final int MAX_READS_IN_A_ROW = 8;
  private static final int MOVE_LOOKAHEAD = 16;
  private static final long SECOND_HALF_MICROS = 100_000;
  private static final int NAME_CHANGES = Masks.MOVES | Notification.RENAME | Notification.DELETE;

  /** A notification, its place in the order of arrival, when it was read, and who it came from. */
  record AttributedNotification(
      Notification notification, long number, long micros, Attribution sender, boolean own) {}

  /** The last change to one file, and the last by any other process. */
  private record LastChanges(int pid, long number, long numberOfOther) {
    long lastNotBy(int other) {
      return pid == other ? numberOfOther : number;
    }
  }

  private final Notifiers notifiers;
  private final Attributor attributor;
  private final boolean followsNames;
  private final int ownPid = Posix.pid();
  private final Deque<AttributedNotification> pending = new ArrayDeque<>();
  private final Map<String, LastChanges> changesByFile = new HashMap<>();

  /** By name, the last notification that moves or removes a directory of that name. */
  private final Map<String, Long> directoryChanges = new HashMap<>();

  private long received;
  private long taken;
  private long lastEmpty = System.nanoTime();
  private long dropped;

  /** With {@code followsNames}, a file that this process makes may be one to follow. */
  NotificationQueue(Notifiers notifiers, Attributor attributor, boolean followsNames) {
    this.followsNames = followsNames;
    this.notifiers = notifiers;
    this.attributor = attributor;
  }

  /** Returns whether it left the kernel's queue empty. */
  boolean collect() {
    attributor.catchUp();
    boolean more = true;
    for (int reads = 0; more && reads < MAX_READS_IN_A_ROW; reads++) {
      List<Notification> batch = new ArrayList<>();
      long before = System.nanoTime();
      more = notifiers.read(batch);
      if (more) {
        keep(batch, System.nanoTime());
      } else {
        lastEmpty = before;
      }
    }
    attributor.tidy(lastEmpty);
    return !more;
  }

  /** How many have come so far. */
  long received() {
    return received;
  }

  boolean isEmpty() {
    return pending.isEmpty();
  }

  /** Whether any waits, here or in the kernel. */
  boolean hasNews() {
    collect();
    return !pending.isEmpty();
  }

  /** Puts creations that a listing found first, except those that the kernel has reported too. */
  void addDiscovered(List<Notification> discovered) {
    if (discovered.isEmpty()) {
      return;
    }
    collect();
    Set<String> reported = new HashSet<>();
    for (AttributedNotification attributed : pending) {
      Notification each = attributed.notification();
      if (each.has(Notification.CREATE | Notification.MOVED_TO)) {
        reported.add(each.directory() + "/" + each.name());
      }
      if (each.has(Notification.RENAME)) {
        reported.add(each.newDirectory() + "/" + each.newName());
      }
    }
    for (int i = discovered.size() - 1; i >= 0; i--) {
      Notification each = discovered.get(i);
      if (!reported.contains(each.directory() + "/" + each.name())) {
        pending.addFirst(
            new AttributedNotification(each, taken, Event.now(), Attribution.NOBODY, false));
      }
    }
  }

  /** The next one. The two halves of a move come as one rename. */
  AttributedNotification take() {
    AttributedNotification attributed = pending.remove();
    taken = attributed.number();
    if (pending.isEmpty()) {
      changesByFile.clear();
      directoryChanges.clear();
    }
    Notification first = attributed.notification();
    if (!first.has(Notification.MOVED_FROM)) {
      return attributed;
    }
    AttributedNotification arrival = arrivalOf(first);
    // The kernel queues the halves one by one, and this thread can come in between.
    while (arrival == null
        && pending.size() < MOVE_LOOKAHEAD
        && Math.abs(Event.now() - attributed.micros()) < SECOND_HALF_MICROS) {
      Io.await(Duration.ofMillis(5), Io.POLLIN, notifiers.fd());
      collect();
      arrival = arrivalOf(first);
    }
    if (arrival == null) {
      collect();
      arrival = arrivalOf(first);
    }
    if (arrival != null) {
      pending.remove(arrival);
      directoryChanges.remove(arrival.notification().name(), arrival.number());
    }
    return new AttributedNotification(
        first.renamedTo(arrival == null ? null : arrival.notification()),
        attributed.number(),
        attributed.micros(),
        attributed.sender(),
        attributed.own());
  }

  /** Whether a later notification says that a writer has closed the same file. */
  boolean holdsCloseOf(Notification write) {
    collect();
    return pending.stream()
        .map(AttributedNotification::notification)
        .anyMatch(
            each ->
                each.has(Notification.CLOSE_WRITE)
                    && (each.name().isEmpty()
                        || (each.name().equals(write.name())
                            && Objects.equals(each.directory(), write.directory()))));
  }

  /**
   * Whether one that has been collected says that the same file has changed again: by any process,
   * or by another.
   */
  boolean holdsChangeAfter(AttributedNotification current, boolean byAnother) {
    LastChanges last = changesByFile.get(fileOf(current.notification()));
    return last != null
        && (byAnother ? last.lastNotBy(current.notification().pid()) : last.number())
            > current.number();
  }

  /**
   * Whether one that has been collected may move or remove a directory on this way, so that it now
   * leads elsewhere.
   */
  boolean mayReroute(String path) {
    return !directoryChanges.isEmpty()
        && Arrays.stream(path.split("/", -1))
            .anyMatch(name -> directoryChanges.getOrDefault(name, 0L) > taken);
  }

  /** How many did not fit since this was last asked. */
  long takeDropped() {
    long count = dropped;
    dropped = 0;
    return count;
  }

  private @Nullable AttributedNotification arrivalOf(Notification departure) {
    return pending.stream()
        .limit(MOVE_LOOKAHEAD)
        .filter(
            each ->
                each.notification().has(Notification.MOVED_TO)
                    && each.notification().cookie() == departure.cookie())
        .findFirst()
        .orElse(null);
  }

  private void keep(List<Notification> batch, long readAt) {
    long micros = Event.now();
    attributor.catchUp();
    for (Notification notification : batch) {
      boolean own = notification.pid() == ownPid;
      if (own && notification.pidfd() < 0 && !mattersThoughOwn(notification)) {
        continue;
      }
      Attribution sender = attributor.attribute(notification, lastEmpty, readAt);
      if (pending.size() < CAPACITY) {
        pending.add(new AttributedNotification(notification, ++received, micros, sender, own));
        index(notification);
      } else if (!own || notification.has(Notification.IS_DIRECTORY)) {
        dropped++;
      }
    }
  }

  private void index(Notification notification) {
    if (notification.has(Notification.MODIFY | Notification.ATTRIB)) {
      String file = fileOf(notification);
      LastChanges last = changesByFile.get(file);
      long other = last == null ? 0 : last.lastNotBy(notification.pid());
      changesByFile.put(file, new LastChanges(notification.pid(), received, other));
    }
    if (notification.has(Notification.IS_DIRECTORY) && notification.has(NAME_CHANGES)) {
      directoryChanges.put(notification.name(), received);
      if (!notification.newName().isEmpty()) {
        directoryChanges.put(notification.newName(), received);
      }
    }
  }

  private static String fileOf(Notification notification) {
    return notification.object() != null
        ? notification.object()
        : notification.directory() + "/" + notification.name();
  }

  /** What this process does is never logged, but some of it changes the tree or can be silenced. */
  private boolean mattersThoughOwn(Notification notification) {
    return notification.has(
            Masks.MOVES | Notification.RENAME | Notification.MODIFY | Notification.DELETE_SELF)
        || (notification.has(Masks.NAMES)
            && (followsNames || notification.has(Notification.IS_DIRECTORY)));
  }
}
