package whofs.server;

/** Where a watch gets its events from. */
public enum SourceChoice {
  /** The best that works. */
  AUTO,
  EBPF,
  FANOTIFY,
  INOTIFY,
  /** fanotify, or else inotify. */
  NOTIFICATIONS
}
