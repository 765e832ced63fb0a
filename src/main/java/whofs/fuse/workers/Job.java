package whofs.fuse.workers;

import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import whofs.backing.Actor;
import whofs.backing.Requester;
import whofs.fuse.wire.Header;

/** One request while a worker serves it. */
public final class Job {
  private final Header header;
  private final int length;
  private final Actor actor;
  private final Worker worker;
  private final long ticket;
  private final long startedAt = System.nanoTime();
  private volatile @Nullable Listener listener;
  private volatile boolean signalled;
  private volatile boolean cancelled;
  private volatile boolean needsOthers;
  private volatile boolean waitsForPages;
  private volatile boolean finished;

  /**
   * Is told, on another thread, that a killed caller is about to be answered early. The caller is
   * still in /proc.
   */
  public interface Listener {
    void callerIsLeaving();
  }

  Job(Header header, int length, Worker worker, long ticket) {
    this.length = length;
    this.header = header;
    this.worker = worker;
    this.ticket = ticket;
    this.actor =
        new Actor(worker.impersonator(), new Requester(header.tid(), header.uid(), header.gid()));
  }

  public Header header() {
    return header;
  }

  /** The serving thread, acting for the request's caller. */
  public Actor actor() {
    return actor;
  }

  /**
   * Lets later requests be served. Until a release calls this, the worker on standby leaves it the
   * token, so that a closed file's locks end first.
   */
  public void allowOvertaking() {
    worker.token().endOrder(ticket);
  }

  /** Has another worker read requests at once. Call it before waiting for one of them. */
  public void handOffReading() {
    needsOthers = true;
    offerToken();
  }

  /**
   * Runs a step that waits for the file's cached pages, and so for its reads, its writeback and any
   * truncation that blocks the writeback. None of those may wait for this job meanwhile.
   */
  public void waitForPages(Runnable step) {
    handOffReading();
    waitsForPages = true;
    try {
      step.run();
    } finally {
      waitsForPages = false;
    }
  }

  boolean waitsForPages() {
    return waitsForPages;
  }

  void offerToken() {
    worker.token().offer(ticket);
  }

  /** Whether it may be waiting for a request that has yet to be read. */
  boolean needsOthers() {
    return needsOthers;
  }

  /** How many bytes its request occupies. */
  int length() {
    return length;
  }

  /** Waits for the requests of a kind that the kernel has sent so far, unless they are stuck. */
  public void awaitEarlier(Predicate<Header> kind, Duration stuckAfter) {
    worker.backlog().await(this, kind, stuckAfter);
  }

  public void setListener(Listener newListener) {
    listener = newListener;
  }

  /** Whether the caller has been killed, so that nothing more should be started for it. */
  public boolean isCancelled() {
    return cancelled;
  }

  /** Whether the caller has got a signal of any kind. */
  public boolean isSignalled() {
    return signalled;
  }

  void signal() {
    signalled = true;
  }

  void cancel() {
    cancelled = true;
    worker.interrupt();
  }

  void prepareRelease() {
    Listener current = listener;
    if (current != null) {
      current.callerIsLeaving();
    }
  }

  void finish() {
    finished = true;
  }

  /** Whether the request has had its reply. */
  public boolean isFinished() {
    return finished;
  }

  /** The time since the request was read. */
  public long ageNanos() {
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
