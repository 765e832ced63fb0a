package whofs.source;

import java.io.IOException;
import java.time.Duration;

/**
 * Something that reports what processes do to files: a mount, the kernel's notifications, or eBPF.
 * Each is made from a {@link Scope}, an {@link EventSink} and the table of processes, and does
 * nothing until it is started.
 */
public interface EventSource {
  Capabilities capabilities();

  /**
   * Begins to report. If it throws, it has left nothing behind, and another source may be tried.
   */
  void start() throws IOException;

  /** Returns whether the whole scope is being watched. Walking a large tree takes a while. */
  boolean awaitReady(Duration timeout);

  /**
   * Passes on what has happened so far, and reports no more. If it throws, it goes on as before.
   */
  void stop();

  /** Whether it has ended by itself, as a mount does when someone else removes it. */
  default boolean isGone() {
    return false;
  }

  /**
   * Returns whether the process may exit after {@link #stop}. A mount must first serve the files
   * that are still open.
   */
  default boolean awaitDrained(Duration timeout) {
    return true;
  }
}
