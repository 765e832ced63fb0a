package whofs.fuse.request;

import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.backing.Requester;
import whofs.error.Debug;
import whofs.error.Wording;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Origin;
import whofs.event.Via;
import whofs.linux.Posix;
import whofs.process.Callers;

/** Where a mount's events and warnings go. Nothing that happens here can fail an operation. */
public final class Reporter {
  private final Callers callers;
  private final Origin origin;
  private final Consumer<Event> events;
  private final Consumer<String> warnings;
  private final int ownPid = Posix.pid();
  private final AtomicBoolean faultReported = new AtomicBoolean();

  private final BooleanSupplier logTakesAtOnce;
  private volatile @Nullable Finished deferred;

  /** An event that lacks at most a detail which its caller need not wait for. */
  record Finished(Event.Builder event, Consumer<Event.Builder> lateDetail, Caller caller) {}

  public Reporter(
      Callers callers,
      Origin origin,
      Consumer<Event> events,
      Consumer<String> warnings,
      BooleanSupplier logTakesAtOnce) {
    this.logTakesAtOnce = logTakesAtOnce;
    this.callers = callers;
    this.origin = origin.through(Via.FUSE);
    this.events = events;
    this.warnings = warnings;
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
        events.accept(event.build(Event.now(), caller, origin));
      }
    } catch (RuntimeException e) {
      fault(e);
      events.accept(Event.lost(1, origin));
    }
  }

  /** For a call that no request told of. */
  public void reportLate(Event.Builder event, Caller caller, long micros) {
    completeDeferred();
    events.accept(event.build(micros, caller, origin));
  }

  /** Leaves the logging of a request until its reply is sent, to be done while the caller wakes. */
  void defer(Finished event) {
    // Every request waits for a deferred event, so one that may block is not deferred.
    if (!logTakesAtOnce.getAsBoolean()) {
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

  public void forgetIdleCallers() {
    callers.forgetIdle();
  }

  public void warn(String message) {
    warnings.accept(message);
  }

  /** Says so once: a fault that repeats with every request would drown everything else. */
  public void fault(Throwable fault) {
    Debug.trace(fault);
    if (!faultReported.getAndSet(true)) {
      warn(Wording.internalError(fault));
    }
  }
}
