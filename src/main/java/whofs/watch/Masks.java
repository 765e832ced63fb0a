package whofs.watch;

import whofs.linux.Notification;

/** Kinds of notification that go together. */
final class Masks {
  static final int USES =
      Notification.OPEN
          | Notification.ACCESS
          | Notification.CLOSE_WRITE
          | Notification.CLOSE_NOWRITE;
  static final int CONTENT = Notification.MODIFY | Notification.ATTRIB;
  static final int NAMES = Notification.CREATE | Notification.DELETE;
  static final int MOVES = Notification.MOVED_FROM | Notification.MOVED_TO;

  private Masks() {}
}
