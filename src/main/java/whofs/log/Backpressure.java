package whofs.log;

/** What callers do when the log cannot keep up with them. */
public enum Backpressure {
  /** Wait for less than a second, then drop and count. */
  BOUNDED,
  /** The same, but wait for each event to be written, so that the log is never behind. */
  WRITE_THROUGH,
  /** Wait for as long as it takes. */
  LOSSLESS
}
