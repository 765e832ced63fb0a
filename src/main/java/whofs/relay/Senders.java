package whofs.relay;

import whofs.event.Event;

/** Adds the sender to the writes of a relay. One thread uses it. */
public interface Senders {
  /** Leaves every event as it is. */
  Senders NONE = event -> event;

  /** Returns the event with its sender or its candidates, and its relays, if it has any. */
  Event addTo(Event event);

  /** Takes each event as soon as its source reports it. */
  default void notice(Event event) {}

  /** How long after a write its sender can be known. */
  default long delayMicros() {
    return 0;
  }

  /**
   * Call it a few times a second, with the time before which every write has been given its sender.
   */
  default void tidy(long doneUntil) {}

  default void close() {}
}
