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

  Worker(ReaderToken token, Backlog backlog) {
    this.backlog = backlog;
    this.token = token;
    this.interrupter = Interrupter.ofThisThread(this::isCancelled);
  }

  Job begin(Header header, long ticket) {
    Job begun = new Job(header, this, ticket);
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
