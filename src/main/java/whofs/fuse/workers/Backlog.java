package whofs.fuse.workers;

import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.Predicate;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.Header;

/**
 * Lets a request wait for others that the kernel sent without making their caller wait: closes,
 * forgets and the stores of mapped pages. On a plain directory they would be done by now.
 */
final class Backlog {
  private static final long FIRST_PAUSE = TimeUnit.MICROSECONDS.toNanos(20);
  private static final long LONGEST_PAUSE = TimeUnit.MILLISECONDS.toNanos(2);

  /**
   * A busy mount's queue is never found empty. After so many further reads, all that was in it at
   * the start has been read.
   */
  private static final int ENOUGH_READS = 512;

  private final Device device;
  private final ReaderToken token;
  private final Set<Worker> workers = ConcurrentHashMap.newKeySet();
  private final AtomicLong emptyReads = new AtomicLong();
  private volatile boolean readerAsleep;

  Backlog(Device device, ReaderToken token) {
    this.device = device;
    this.token = token;
  }

  void join(Worker worker) {
    workers.add(worker);
  }

  void leave(Worker worker) {
    workers.remove(worker);
  }

  /** The requests that are being served. */
  List<Job> jobs() {
    return workers.stream().map(Worker::job).filter(Objects::nonNull).toList();
  }

  /** The bytes held by those requests that can finish without any further one being read. */
  long independentBytes() {
    return jobs().stream().filter(job -> !job.needsOthers()).mapToLong(Job::length).sum();
  }

  void foundQueueEmpty() {
    emptyReads.incrementAndGet();
  }

  void sleepUntilRequest() {
    readerAsleep = true;
    device.awaitRequest();
    readerAsleep = false;
  }

  /** Waits for the requests of a kind that have been sent so far, but not for one that is stuck. */
  void await(Job waiter, Predicate<Header> kind, Duration stuckAfter) {
    // The first empty read may have begun before this moment.
    long drainedAt = emptyReads.get() + 2;
    long lastTicket = token.nextTicket() + ENOUGH_READS;
    long start = System.nanoTime();
    waiter.handOffReading();
    pollUntil(
        () ->
            emptyReads.get() >= drainedAt
                || (!device.hasRequest() && readerAsleep)
                || token.nextTicket() > lastTicket
                || System.nanoTime() - start > stuckAfter.toNanos());
    for (Job job : jobs()) {
      if (job.header().unique() != waiter.header().unique() && kind.test(job.header())) {
        pollUntil(() -> job.isFinished() || job.ageNanos() > stuckAfter.toNanos());
      }
    }
  }

  private static void pollUntil(BooleanSupplier done) {
    for (long pause = FIRST_PAUSE;
        !done.getAsBoolean();
        pause = Math.min(2 * pause, LONGEST_PAUSE)) {
      LockSupport.parkNanos(pause);
    }
  }
}
