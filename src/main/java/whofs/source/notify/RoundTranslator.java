package whofs.source.notify;

import java.util.List;
import java.util.function.IntFunction;
import whofs.event.Caller;
import whofs.linux.Notification;

/** Turns the notifications of whole filesystems into events. */
interface RoundTranslator {
  /**
   * Takes the notifications that were read in one go.
   *
   * @param callers names the process that had a pid during this round
   * @param isDrained whether the round emptied the kernel's queue, so that no later notification
   *     can have been merged into one of these
   */
  void translate(List<Notification> round, IntFunction<Caller> callers, boolean isDrained);

  void mountsChanged();

  /** Whether some events wait for later notifications. */
  default boolean holdsEvents() {
    return false;
  }

  /** Emits the events that wait. */
  default void flush() {}
}
