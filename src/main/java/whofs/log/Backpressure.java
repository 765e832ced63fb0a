package whofs.log;

/** What a thread that submits an event does when the log's queue is full. */
public enum Backpressure {
  /** Waits for less than a second, then drops the event and counts it as lost. */
  BOUNDED,
  /**
   * Like {@link #BOUNDED}, but also waits for each event to be written, so that the log is never
   * behind.
   */
  WRITE_THROUGH,
  /** Waits until there is room, however long that takes. */
  LOSSLESS
}
