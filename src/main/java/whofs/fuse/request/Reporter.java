package whofs.fuse.request;

import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.backing.Requester;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Via;
import whofs.linux.Posix;
import whofs.process.Callers;
import whofs.source.EventSink;

/** Where a mount's events and warnings go. Nothing that happens here can fail an operation. */
public final class Reporter {
  private final Callers callers;
  private final EventSink sink;
  private final BooleanSupplier logHasRoom;
  private final int ownPid = Posix.pid();
  private volatile @Nullable Finished deferred;

  /**
   * An event that is complete but for {@code lateDetail}, which is applied when the event is
   * logged.
   */
  record Finished(Event.Builder event, Consumer<Event.Builder> lateDetail, Caller caller) {}

  public Reporter(Callers callers, EventSink sink, BooleanSupplier logHasRoom) {
    this.callers = callers;
    this.sink = sink.through(Via.FUSE);
    this.logHasRoom = logHasRoom;
  }

  Caller identify(Requester who) {
    try {
      return callers.identify(
          who.tid(), Integer.toUnsignedLong(who.uid()), Integer.toUnsignedLong(who.gid()));
    } catch (RuntimeException e) {
      fault(e);
      return Caller.UNKNOWN;
    }
  }

  private void report(Finished finished) {
    Caller caller = finished.caller();
    Event.Builder event = finished.event();
    try {
      finished.lateDetail().accept(event);
      if (caller.pid() != ownPid) {
        sink.event(event, Event.now(), caller);
      }
    } catch (RuntimeException e) {
      fault(e);
      sink.gap(1);
    }
  }

  /**
   * Logs an event for a system call that produced no request of its own, such as one that the
   * kernel refused.
   */
  public void reportLate(Event.Builder event, Caller caller, long micros) {
    completeDeferred();
    sink.event(event, micros, caller);
  }

  /**
   * Holds an event back until its reply has been sent, so that logging overlaps with the caller's
   * wake-up.
   */
  void defer(Finished event) {
    // Every request first waits for the deferred event to be logged, so do not defer an event that
    // may block on a full log.
    if (!logHasRoom.getAsBoolean()) {
      completeDeferred();
      report(event);
      return;
    }
    synchronized (this) {
      completeDeferred();
      deferred = event;
    }
  }

  public void completeDeferred() {
    if (deferred == null) {
      return;
    }
    synchronized (this) {
      Finished event = deferred;
      try {
        if (event != null) {
          report(event);
        }
      } finally {
        deferred = null;
      }
    }
  }

  public void fault(Throwable fault) {
    sink.fault(fault);
  }
}
