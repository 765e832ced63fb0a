package whofs.fuse.workers;

import org.jspecify.annotations.Nullable;
import whofs.backing.Impersonator;
import whofs.fuse.wire.Header;
import whofs.linux.Interrupter;

/** What belongs to one serving thread. Only that thread may make it. */
final class Worker {
  private final Impersonator impersonator = new Impersonator();
  private final ReaderToken token;
  private final Backlog backlog;
  private final Interrupter interrupter;
  private volatile @Nullable Job job;

  /** Whether it holds the token and has begun no work, so that no other worker would take it. */
  boolean isListening;

  Worker(ReaderToken token, Backlog backlog) {
    this.backlog = backlog;
    this.token = token;
    this.interrupter = Interrupter.ofThisThread(this::isCancelled);
  }

  Job begin(Header header, int length) {
    Job begun = new Job(header, length, this, token.nextTicket());
    job = begun;
    return begun;
  }

  /** The request that it is serving, if any. */
  @Nullable Job job() {
    Job last = job;
    return last == null || last.isFinished() ? null : last;
  }

  Impersonator impersonator() {
    return impersonator;
  }

  ReaderToken token() {
    return token;
  }

  Backlog backlog() {
    return backlog;
  }

  void interrupt() {
    interrupter.signal();
  }

  private boolean isCancelled() {
    Job current = job();
    return current != null && current.isCancelled();
  }
}
