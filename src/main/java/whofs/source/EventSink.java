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

/** Takes all that a source has to report: events, gaps and warnings. Any thread may call it. */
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

  /** The same sink, with this mechanism as the {@code via} of its events. */
  public EventSink through(Via via) {
    return via == origin.via()
        ? this
        : new EventSink(origin.through(via), events, warnings, warned);
  }

  /** The same sink, with a listener that sees each event and gap before the filters do. */
  public EventSink tapped(Consumer<Event> listener) {
    return new EventSink(origin, listener.andThen(events), warnings, warned);
  }

  /** It can wait for a slow log. {@code micros} is the event's time since the epoch. */
  public void event(Event.Builder event, long micros, Caller caller) {
    events.accept(event.build(micros, caller, origin));
  }

  /** Marks that so many events are missing here. A gap of unknown size counts as 1. */
  public void gap(long count) {
    events.accept(Event.lost(count, origin));
  }

  public void warn(String message) {
    warnings.accept(message);
  }

  /** Warns only the first time for each reason, since a cause that lasts would drown all else. */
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
