package whofs.source;

import java.io.IOException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;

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

  /** Emits what has been added up so far, if the scope wants sums. */
  default void flush() {}

  /** The time before which every event has been emitted, or its loss has been marked. */
  long reportedUntil();

  /**
   * Opens the file at an event's path with O_PATH. It follows no symlink, and this source does not
   * report what is then done with it.
   */
  default Fd locate(String path) throws ErrnoException {
    return Fd.locateAbsolute(path);
  }

  /** Null unless the scope wants messages, and the source can see them. */
  default @Nullable Tap tap() {
    return null;
  }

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
