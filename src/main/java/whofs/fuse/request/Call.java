package whofs.fuse.request;

import java.time.Duration;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.backing.Actor;
import whofs.backing.Impersonator;
import whofs.backing.Impersonator.Rights;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.Node;
import whofs.fuse.workers.Job;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.process.SystemCall;

/** Who is asking, and the event that will say what they did. */
public final class Call implements Job.Listener {

  private final Job job;
  private final Actor actor;
  private final Reporter reporter;
  private final PendingCloses closes;
  private Event.@Nullable Builder event;
  private Consumer<Event.Builder> lateDetail = unused -> {};
  private @Nullable Caller caller;

  /** One operation, with its arguments. */
  public interface Work {
    Outcome run() throws ErrnoException;
  }

  public Call(Job job, Reporter reporter, PendingCloses closes) {
    this.closes = closes;
    this.job = job;
    this.actor = job.actor();
    this.reporter = reporter;
    job.setListener(this);
  }

  /** Runs an operation, and logs the event that it describes with its result. */
  public Outcome perform(Work work) throws ErrnoException {
    try {
      Outcome outcome = work.run();
      finishEvent(Event.OK);
      return outcome;
    } catch (ErrnoException e) {
      throw failed(e);
    } catch (RuntimeException | Error e) {
      reporter.fault(e);
      finishEvent(Errno.name(Errno.EIO));
      throw new ErrnoException(Errno.EIO);
    }
  }

  /**
   * Makes one system call that has no effect if it fails. If space is lacking it tries once more,
   * since a file that was just deleted or closed is freed a moment after its caller has gone on.
   */
  public <T> T runWithRetry(Rights rights, @Nullable Fd subject, Impersonator.Query<T> query)
      throws ErrnoException {
    try {
      return actor.query(rights, subject, query);
    } catch (ErrnoException e) {
      if (!e.isLackOfSpace() || job.isCancelled()) {
        throw e;
      }
    }
    awaitFreedSpace(PendingCloses.CLOSE_TIMEOUT);
    // A group or a capability can also open the reserved blocks.
    return actor.query(rights == Rights.OWN ? Rights.OWN_WITH_GROUPS : rights, subject, query);
  }

  /** As {@link #runWithRetry}, for a call without a result. */
  public void change(Rights rights, @Nullable Fd subject, Impersonator.Change change)
      throws ErrnoException {
    runWithRetry(
        rights,
        subject,
        () -> {
          change.run();
          return true;
        });
  }

  public void awaitFreedSpace(Duration stuckAfter) {
    closes.awaitFreedSpace(job, stuckAfter);
  }

  public void awaitClosesOf(Node node) {
    closes.awaitClosesOf(job, node);
  }

  @Override
  public void callerIsLeaving() {
    rememberCaller();
  }

  public Actor actor() {
    return actor;
  }

  public Job job() {
    return job;
  }

  public int tid() {
    return actor.requester().tid();
  }

  public SystemCall systemCall() throws ErrnoException {
    return actor.query(Rights.LOOK, () -> SystemCall.of(tid()));
  }

  /** Starts the event. */
  public Event.Builder describe(Operation op, String path) {
    event = Event.of(op, path);
    return event;
  }

  public Event.Builder describe(Operation op, Locator locator, Node node) {
    return describe(op, locator.pathOf(node, tid()));
  }

  /** For a detail of the event that takes a system call, which the caller need not wait for. */
  public void setLateDetail(Consumer<Event.Builder> detail) {
    lateDetail = detail;
  }

  /** Logs the event as a success now, whatever becomes of the rest of the operation. */
  public void succeeded() {
    finishEvent(Event.OK);
  }

  /** Logs the event as a failure now, whatever the kernel is told. Returns the caller's error. */
  public ErrnoException failed(ErrnoException cause) {
    // EMFILE would send the caller to look at its own limit, and it is the server's that is
    // reached.
    ErrnoException failure = cause.is(Errno.EMFILE) ? new ErrnoException(Errno.ENFILE) : cause;
    finishEvent(Errno.name(failure.errno()));
    return failure;
  }

  public synchronized void attributeTo(Caller opener) {
    caller = opener;
  }

  public Handle.Opener asOpener() {
    return new Handle.Opener(rememberCaller(), actor.requester());
  }

  /** The caller must be named while it waits: later its thread id may be another's. */
  private synchronized Caller rememberCaller() {
    if (caller == null) {
      caller = reporter.identify(actor.requester());
    }
    return caller;
  }

  private void finishEvent(String result) {
    Event.Builder finished = event;
    event = null;
    if (finished != null) {
      reporter.defer(new Reporter.Finished(finished.result(result), lateDetail, rememberCaller()));
    }
  }
}
