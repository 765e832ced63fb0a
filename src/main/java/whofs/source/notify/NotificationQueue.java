package whofs.source.notify;

import java.util.ArrayDeque;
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
import whofs.linux.Notification;
import whofs.process.Attribution;

/**
 * The notifications that have been read from the kernel and not yet turned into events. Looking
 * ahead in it shows whether a file has changed again since the notification in hand. It makes no
 * system call, so each answer is as of the last drain.
 */
final class NotificationQueue {
  private static final int CAPACITY = 50_000;
  private static final int MOVE_LOOKAHEAD = 16;
  private static final long SECOND_HALF_MICROS = 100_000;
  private static final int NAME_CHANGES = Masks.MOVES | Notification.RENAME | Notification.DELETE;

  /**
   * A notification in the queue.
   *
   * @param number its position in the order of arrival
   * @param micros when it was read, since the epoch
   * @param own whether it comes from this very process
   */
  record Queued(
      Notification notification, long number, long micros, Attribution sender, boolean own) {}

  /**
   * The sequence numbers of a file's last change, which {@code pid} made, and of the last change by
   * another process.
   */
  private record LastChanges(int pid, long number, long lastByOtherPid) {
    long lastNotBy(int other) {
      return pid == other ? lastByOtherPid : number;
    }
  }

  private final Deque<Queued> pending = new ArrayDeque<>();
  private final Map<String, LastChanges> changesByFile = new HashMap<>();

  /**
   * By name, the number of the last notification that moves or removes a directory of that name.
   */
  private final Map<String, Long> directoryChanges = new HashMap<>();

  private long received;
  private long taken;
  private long dropped;

  /** How many notifications have been queued so far. */
  long received() {
    return received;
  }

  /** When the next notification was read, in microseconds since the epoch. */
  long oldestMicros() {
    return pending.isEmpty() ? Long.MAX_VALUE : pending.getFirst().micros();
  }

  boolean isEmpty() {
    return pending.isEmpty();
  }

  /**
   * Puts the creations that a directory listing found at the head of the queue, except those that
   * the kernel has reported too.
   */
  void addDiscovered(List<Notification> discovered) {
    Set<String> reported = new HashSet<>();
    for (Queued queued : pending) {
      Notification each = queued.notification();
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
        pending.addFirst(new Queued(each, taken, Event.now(), Attribution.NOBODY, false));
      }
    }
  }

  /** Appends a notification, or counts it as dropped if the queue is full. */
  void add(Notification notification, long micros, Attribution sender, boolean own) {
    if (pending.size() < CAPACITY) {
      pending.add(new Queued(notification, ++received, micros, sender, own));
      index(notification);
    } else if (!own || notification.has(Notification.IS_DIRECTORY)) {
      dropped++;
    }
  }

  /** Whether the next notification is the first half of a move whose second half is not here. */
  boolean lacksSecondHalf() {
    Notification next = pending.element().notification();
    return next.has(Notification.MOVED_FROM) && arrivalOf(next) == null;
  }

  /**
   * Whether the missing MOVED_TO may still arrive. fsnotify_move() queues the two halves
   * separately, and a drain can come in between.
   */
  boolean maySecondHalfCome() {
    return pending.size() <= MOVE_LOOKAHEAD
        && Math.abs(Event.now() - pending.element().micros()) < SECOND_HALF_MICROS;
  }

  /** Removes the next notification. The two halves of a move come as one rename. */
  Queued take() {
    Queued queued = pending.remove();
    taken = queued.number();
    if (pending.isEmpty()) {
      changesByFile.clear();
      directoryChanges.clear();
    }
    Notification first = queued.notification();
    if (!first.has(Notification.MOVED_FROM)) {
      return queued;
    }
    Queued arrival = arrivalOf(first);
    if (arrival != null) {
      pending.remove(arrival);
      directoryChanges.remove(arrival.notification().name(), arrival.number());
    }
    Notification rename = first.renamedTo(arrival == null ? null : arrival.notification());
    return new Queued(rename, queued.number(), queued.micros(), queued.sender(), queued.own());
  }

  /** Whether a later notification says that a writer has closed the same file. */
  boolean holdsCloseOf(Notification write) {
    return pending.stream()
        .map(Queued::notification)
        .anyMatch(
            each ->
                each.has(Notification.CLOSE_WRITE)
                    && (each.name().isEmpty()
                        || (each.name().equals(write.name())
                            && Objects.equals(each.directory(), write.directory()))));
  }

  /**
   * Whether a later notification reports another change to the same file. With {@code byAnother},
   * only a change by a different process counts.
   */
  boolean holdsChangeAfter(Queued current, boolean byAnother) {
    LastChanges last = changesByFile.get(fileOf(current.notification()));
    return last != null
        && (byAnother ? last.lastNotBy(current.notification().pid()) : last.number())
            > current.number();
  }

  /**
   * Whether a queued notification may move or remove a directory along this path, so that the path
   * now leads elsewhere.
   */
  boolean mayReroute(String path) {
    return !directoryChanges.isEmpty()
        && Arrays.stream(path.split("/", -1))
            .anyMatch(name -> directoryChanges.getOrDefault(name, 0L) > taken);
  }

  /** Returns how many notifications were dropped since the last call, and resets the count. */
  long takeDropped() {
    long count = dropped;
    dropped = 0;
    return count;
  }

  private @Nullable Queued arrivalOf(Notification departure) {
    return pending.stream()
        .limit(MOVE_LOOKAHEAD + 1L)
        .filter(
            each ->
                each.notification().has(Notification.MOVED_TO)
                    && each.notification().cookie() == departure.cookie())
        .findFirst()
        .orElse(null);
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
}
