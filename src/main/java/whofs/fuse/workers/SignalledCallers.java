package whofs.fuse.workers;

import java.time.Duration;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import whofs.error.Debug;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.Opcode;
import whofs.linux.Errno;
import whofs.linux.Threads;
import whofs.process.ProcessStatus;

/**
 * Lets a waiting caller be killed. The kernel holds it until its request is answered, and reports
 * only its first signal, without saying which. So each such caller is watched from then on.
 *
 * <p>A signal that the caller survives changes nothing: FUSE cannot restart a call, and EINTR would
 * fail a program that asked for restarts. For a fatal one the worker is interrupted. If it cannot
 * be, as on a frozen filesystem, the caller is let go and the call finishes without it.
 */
final class SignalledCallers {
  private static final long TICK = TimeUnit.MILLISECONDS.toNanos(25);

  private final Device device;
  private final Set<Job> watched = ConcurrentHashMap.newKeySet();

  /** The watched jobs whose caller has gone, oldest first. */
  private final Queue<Job> orphans = new ConcurrentLinkedQueue<>();

  private volatile @Nullable Thread watcher;

  SignalledCallers(Device device) {
    this.device = device;
  }

  void start() {
    watcher = Threads.startRestarting("whofs-signals", this::run);
  }

  /** Lets the job's caller go if it is, or will be, killed. */
  void watch(Job job) {
    watched.add(job);
    LockSupport.unpark(watcher);
  }

  /**
   * Keeps a dead process's change from landing on top of a later one, and its file open until then.
   * The exception is an orphan that is dropping cached pages: their writeback is a change too, so
   * the two would wait for each other.
   */
  void awaitOrphansBefore(Job job) {
    if (orphans.isEmpty()) {
      return;
    }
    Opcode opcode = job.header().opcode();
    for (Job orphan : orphans) {
      boolean conflicts =
          opcode.isRelease() || (opcode.changes() && orphan.header().opcode().changes());
      if (conflicts && orphan.header().sharesNodeWith(job.header())) {
        job.handOffReading();
        while (!orphan.isFinished()
            && !job.isCancelled()
            && (opcode.isRelease() || !orphan.waitsForPages())) {
          LockSupport.parkNanos(TICK);
        }
      }
    }
  }

  private void run() {
    while (true) {
      if (watched.isEmpty()) {
        LockSupport.park();
      }
      // Nearly every request is answered in this time, and is never looked at.
      Threads.pause(Duration.ofNanos(TICK));
      watched.removeIf(Job::isFinished);
      orphans.removeIf(Job::isFinished);
      watched.forEach(this::attend);
    }
  }

  private void attend(Job job) {
    if (job.isCancelled() && !orphans.contains(job)) {
      job.prepareRelease();
      orphans.add(job);
      device.answer(job.header().unique(), Errno.EINTR);
      Debug.note("let a killed caller go: " + job);
    }
    if (job.isCancelled() || hasFatalSignalPending(job.header().tid())) {
      job.cancel();
    }
  }

  static boolean hasFatalSignalPending(int tid) {
    ProcessStatus status = ProcessStatus.of(tid);
    return status != null && status.hasFatalSignalPending();
  }
}
