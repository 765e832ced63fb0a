package whofs.source.notify;

import whofs.linux.Notification;

/** Groups of notification mask bits. */
final class Masks {
  static final int USES = Notification.OPEN | Notification.ACCESS | Notification.CLOSE_NOWRITE;

  /**
   * Changes to a file. CLOSE_WRITE is included as the only sign of a store to a short-lived
   * mapping.
   */
  static final int CONTENT = Notification.MODIFY | Notification.ATTRIB | Notification.CLOSE_WRITE;

  static final int NAMES = Notification.CREATE | Notification.DELETE;
  static final int MOVES = Notification.MOVED_FROM | Notification.MOVED_TO;

  private Masks() {}
}
