package whofs.fuse.workers;

import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;
import whofs.backing.Impersonator;
import whofs.fuse.wire.Header;

/** One request while a worker serves it. */
public final class Job {
  private final Header header;
  private final Worker worker;
  private final long ticket;
  private final long startedAt = System.nanoTime();
  private volatile Runnable beforeRelease = () -> {};
  private volatile boolean cancelled;
  private volatile boolean finished;

  Job(Header header, Worker worker, long ticket) {
    this.header = header;
    this.worker = worker;
    this.ticket = ticket;
  }

  public Header header() {
    return header;
  }

  /** That of the thread which serves the request. */
  public Impersonator impersonator() {
    return worker.impersonator();
  }

  /** A release holds later requests back until it calls this. */
  public void allowOvertaking() {
    worker.token().endOrder(ticket);
  }

  /** Has another worker read requests at once. Call it before waiting for one of them. */
  public void stepAside() {
    worker.token().offer(ticket);
  }

  /** Waits for the requests of a kind that the kernel has sent so far, unless they are stuck. */
  public void awaitEarlier(Predicate<Header> kind, Duration stuckAfter) {
    worker.backlog().await(this, kind, stuckAfter);
  }

  /** Another thread runs the action if the caller is let go early, while it is still there. */
  public void beforeReleasingCaller(Runnable action) {
    beforeRelease = action;
  }

  /** Whether the caller has been killed, so that nothing more should be started for it. */
  public boolean isCancelled() {
    return cancelled;
  }

  void cancel() {
    cancelled = true;
    worker.interrupt();
  }

  void prepareRelease() {
    beforeRelease.run();
  }

  void finish() {
    finished = true;
  }

  boolean isFinished() {
    return finished;
  }

  long ageNanos() {
    return System.nanoTime() - startedAt;
  }

  @Override
  public String toString() {
    return header.opcode()
        + " of node "
        + header.nodeId()
        + " for thread "
        + header.tid()
        + ", after "
        + TimeUnit.NANOSECONDS.toMillis(ageNanos())
        + " ms";
  }
}
