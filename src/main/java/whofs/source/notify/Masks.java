package whofs.source.notify;

import whofs.linux.Notification;

/** Kinds of notification that go together. */
final class Masks {
  static final int USES = Notification.OPEN | Notification.ACCESS | Notification.CLOSE_NOWRITE;

  /** The close of a writer is the only sign of a brief store to a mapping. */
  static final int CONTENT = Notification.MODIFY | Notification.ATTRIB | Notification.CLOSE_WRITE;

  static final int NAMES = Notification.CREATE | Notification.DELETE;
  static final int MOVES = Notification.MOVED_FROM | Notification.MOVED_TO;

  private Masks() {}
}
