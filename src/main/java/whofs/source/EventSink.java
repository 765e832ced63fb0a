package whofs.source;

import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import whofs.error.Debug;
import whofs.error.Wording;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Origin;
import whofs.event.Via;

/** Receives everything that a source reports: events, gaps and warnings. It is thread-safe. */
public final class EventSink {
  private final Origin origin;
  private final Consumer<Event> events;
  private final Consumer<String> warnings;
  private final Set<String> warned;

  public EventSink(Origin origin, Consumer<Event> events, Consumer<String> warnings) {
    this(origin, events, warnings, ConcurrentHashMap.newKeySet());
  }

  private EventSink(
      Origin origin, Consumer<Event> events, Consumer<String> warnings, Set<String> warned) {
    this.origin = origin;
    this.events = events;
    this.warnings = warnings;
    this.warned = warned;
  }

  /** Returns a view of this sink that sets the {@code via} field of its events as given. */
  public EventSink through(Via via) {
    return via == origin.via()
        ? this
        : new EventSink(origin.through(via), events, warnings, warned);
  }

  /**
   * Returns a view of this sink that passes each event and gap to a listener before the filters.
   */
  public EventSink tapped(Consumer<Event> listener) {
    return new EventSink(origin, listener.andThen(events), warnings, warned);
  }

  /** Emits an event, and may block on a slow log. {@code micros} is the time since the epoch. */
  public void event(Event.Builder event, long micros, Caller caller) {
    events.accept(event.build(micros, caller, origin));
  }

  /** Emits a marker for {@code count} lost events. A gap of unknown size counts as 1. */
  public void gap(long count) {
    events.accept(Event.lost(count, origin));
  }

  public void warn(String message) {
    warnings.accept(message);
  }

  /** Warns once for each {@code reason}, so that a persistent cause does not flood the user. */
  public void warnOnce(String reason, String message) {
    if (warned.add(reason)) {
      warn(message);
    }
  }

  /** Reports an internal error that the source has survived. */
  public void fault(Throwable fault) {
    Debug.trace(fault);
    warnOnce("fault", Wording.internalError(fault));
  }
}
