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
   * Starts reporting. If this throws, the source has cleaned up and another source may be tried.
   */
  void start() throws IOException;

  /**
   * Waits until the whole scope is watched, and returns false on timeout. Walking a large tree
   * takes a while.
   */
  boolean awaitReady(Duration timeout);

  /** Emits the events so far, and stops reporting. If this throws, the source keeps running. */
  void stop();

  /** Whether the source has ended by itself, as a mount does when someone else unmounts it. */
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
