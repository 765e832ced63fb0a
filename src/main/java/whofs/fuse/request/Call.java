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

/**
 * One request as an operation sees it: the caller's identity and rights, and the event that will be
 * logged.
 */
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
   * Runs a system call that has no effect if it fails, and retries it once if space is lacking. The
   * space of a file that was just deleted or closed is freed a moment after the unlink or close has
   * returned to its caller.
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
    // Retry with the caller's groups and capabilities, which can give access to reserved blocks.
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
    return actor.query(Rights.READ_SEARCH, () -> SystemCall.of(tid()));
  }

  /** Starts the event that is logged when the operation ends. */
  public Event.Builder describe(Operation op, String path) {
    event = Event.of(op, path);
    return event;
  }

  public Event.Builder describe(Operation op, Locator locator, Node node) {
    return describe(op, locator.pathOf(node, tid()));
  }

  /**
   * Sets a function that completes the event when it is logged, normally after the reply. Use it
   * for a detail that costs a system call, so that the caller does not wait for that call.
   */
  public void setLateDetail(Consumer<Event.Builder> detail) {
    lateDetail = detail;
  }

  /** Logs the event as a success now, whatever becomes of the rest of the operation. */
  public void succeeded() {
    finishEvent(Event.OK);
  }

  /**
   * Logs the event as a failure now, whatever the reply will be. Returns the error that the caller
   * is to get.
   */
  public ErrnoException failed(ErrnoException cause) {
    // Report EMFILE as ENFILE: the limit that was reached is the server's, and EMFILE would make
    // the caller suspect its own.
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

  /**
   * Identifies the caller once. That must happen while the caller is blocked in the request, since
   * its thread id can be reused afterwards.
   */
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
      finished.result(result).tookMicros(job.ageNanos() / 1000);
      reporter.defer(new Reporter.Finished(finished, lateDetail, rememberCaller()));
    }
  }
}
