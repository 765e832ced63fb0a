package whofs.source.notify;

import java.lang.ref.WeakReference;
import java.time.Duration;
import java.util.HashSet;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Via;
import whofs.linux.ErrnoException;
import whofs.linux.Fanotify;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.Scratch;
import whofs.linux.Threads;
import whofs.process.ProcessTable;
import whofs.source.Capabilities;
import whofs.source.Capabilities.Fact;
import whofs.source.Capabilities.Support;
import whofs.source.EventSink;
import whofs.source.EventSource;
import whofs.source.Scope;
import whofs.source.WatchTarget;

/**
 * The source that takes fanotify's or inotify's notifications. Its one thread runs a {@link
 * NotificationProcessor}, and sleeps in between.
 */
public final class NotifySource implements EventSource {
  /**
   * The operations that are reported as another. A notification says only that the contents or some
   * attribute have changed.
   */
  private static final Map<Operation, Operation> SUBSTITUTES =
      Map.ofEntries(
          Map.entry(Operation.CHMOD, Operation.SETATTR),
          Map.entry(Operation.CHOWN, Operation.SETATTR),
          Map.entry(Operation.UTIMENS, Operation.SETATTR),
          Map.entry(Operation.SETXATTR, Operation.SETATTR),
          Map.entry(Operation.REMOVEXATTR, Operation.SETATTR),
          Map.entry(Operation.TRUNCATE, Operation.WRITE),
          Map.entry(Operation.FALLOCATE, Operation.WRITE));

  /** The operations for which the kernel has no notification. */
  private static final Set<Operation> UNSEEN =
      Set.of(
          Operation.GETATTR,
          Operation.ACCESS,
          Operation.READLINK,
          Operation.FLUSH,
          Operation.FSYNC,
          Operation.FSYNCDIR,
          Operation.STATFS,
          Operation.GETXATTR,
          Operation.LISTXATTR);

  public static final Capabilities FANOTIFY =
      new Capabilities(
          Via.FANOTIFY,
          "fanotify",
          UNSEEN,
          SUBSTITUTES,
          Map.of(
              Fact.BRIEF_PROCESS,
              Support.SOMETIMES,
              Fact.MAPPED_WRITE,
              Support.SOMETIMES,
              Fact.FILE_FLAGS,
              Support.SOMETIMES,
              Fact.SIZES,
              Support.NEVER,
              Fact.DURATIONS,
              Support.NEVER,
              Fact.FAILURES,
              Support.NEVER,
              Fact.STATS,
              Support.NEVER,
              Fact.MESSAGES,
              Support.NEVER,
              Fact.OPEN_FLAGS,
              Support.NEVER));

  public static final Capabilities INOTIFY =
      new Capabilities(
          Via.INOTIFY,
          "inotify",
          UNSEEN,
          SUBSTITUTES,
          Map.ofEntries(
              Map.entry(Fact.PROCESS, Support.SOMETIMES),
              Map.entry(Fact.BRIEF_PROCESS, Support.NEVER),
              Map.entry(Fact.OUTSIDE_LINK, Support.SOMETIMES),
              Map.entry(Fact.NEW_DIRECTORY, Support.SOMETIMES),
              Map.entry(Fact.MAPPED_WRITE, Support.SOMETIMES),
              Map.entry(Fact.FILE_FLAGS, Support.SOMETIMES),
              Map.entry(Fact.SIZES, Support.NEVER),
              Map.entry(Fact.DURATIONS, Support.NEVER),
              Map.entry(Fact.FAILURES, Support.NEVER),
              Map.entry(Fact.STATS, Support.NEVER),
              Map.entry(Fact.MESSAGES, Support.NEVER),
              Map.entry(Fact.OPEN_FLAGS, Support.NEVER),
              Map.entry(Fact.EXECUTION, Support.NEVER)));

  /**
   * Once no process has started or ended for this long, the thread lets notifications accumulate.
   */
  private static final long CALM_BEFORE_BATCHING = TimeUnit.MILLISECONDS.toNanos(20);

  /**
   * Once no process has started or ended for this long, the thread may force a garbage collection.
   */
  private static final Duration CALM_BEFORE_GC = Duration.ofMillis(40);

  private static final Duration CHECK_INTERVAL = Duration.ofMillis(200);
  private static final Duration CATCH_UP_TIMEOUT = Duration.ofMillis(400);

  private final Capabilities capabilities;
  private final boolean mayUseInotify;
  private final Scope scope;
  private final MountAbove above;
  private final EventSink sink;
  private final ProcessTable processes;
  private final SchedulingBoost boost = new SchedulingBoost();
  private final IdleGc idleGc = new IdleGc();
  private final Fd wakeup = Fd.eventfd();
  private final CountDownLatch walked = new CountDownLatch(1);
  private volatile @Nullable NotificationProcessor running;
  private volatile CountDownLatch caughtUp = new CountDownLatch(0);
  private volatile boolean stopping;
  private volatile boolean isWakeupPending;
  private volatile long reportedUntil;
  private long checkedAt = System.nanoTime();

  /**
   * @param capabilities {@link #FANOTIFY} or {@link #INOTIFY}
   * @param mayUseInotify inotify may stand in on a filesystem that fanotify cannot watch
   */
  public NotifySource(
      Capabilities capabilities,
      boolean mayUseInotify,
      Scope scope,
      MountAbove above,
      EventSink sink,
      ProcessTable processes)
      throws ErrnoException {
    this.capabilities = capabilities;
    this.mayUseInotify = mayUseInotify;
    this.scope = scope;
    this.above = above;
    this.sink = sink.through(capabilities.via()).tapped(above::onBypassingEvent);
    this.processes = processes;
  }

  @Override
  public Capabilities capabilities() {
    return capabilities;
  }

  @Override
  public void start() throws ErrnoException {
    SoleWriter soleWriter = new SoleWriter();
    Notifiers notifiers = null;
    try {
      if (capabilities.via() == Via.FANOTIFY) {
        Fanotify.requirePrivilege();
        processes.follow();
      } else {
        soleWriter.start(devices());
      }
      // Without process events, only a pidfd shows that a pid has not been reused.
      notifiers = new Notifiers(mayUseInotify, processes.fd() == null, scope, above, sink);
      notifiers.open(capabilities.via());
      running = new NotificationProcessor(notifiers, soleWriter, scope, above, sink, processes);
      running.start();
    } catch (ErrnoException e) {
      close(notifiers);
      wakeup.close();
      throw e;
    }
    Notifiers opened = notifiers;
    NotificationProcessor processor = running;
    Threads.start("whofs-watch", () -> run(processor, opened));
  }

  @Override
  public boolean awaitReady(Duration timeout) {
    return Threads.await(walked, timeout);
  }

  @Override
  public void stop() {
    awaitIdle(true);
    Objects.requireNonNull(running, "it has been started").stop();
  }

  @Override
  public long reportedUntil() {
    return Math.min(reportedUntil, Event.now());
  }

  /** Waits until the events that have happened so far have been emitted. */
  public void catchUp() {
    awaitIdle(false);
  }

  private Set<Long> devices() throws ErrnoException {
    Set<Long> devices = new HashSet<>();
    for (String path : scope.paths()) {
      devices.add(Fd.CWD.stat(WatchTarget.resolve(path).end().directory()).device());
    }
    return devices;
  }

  private void awaitIdle(boolean thenStop) {
    CountDownLatch idle = new CountDownLatch(1);
    caughtUp = idle;
    stopping = thenStop;
    try {
      Io.writeText(wakeup, "\1\0\0\0\0\0\0\0");
      isWakeupPending = true;
    } catch (ErrnoException e) {
      // The thread also checks these fields whenever it wakes for another reason.
    }
    if (!Threads.await(idle, CATCH_UP_TIMEOUT)) {
      sink.gap(1);
    }
  }

  private void run(NotificationProcessor processor, Notifiers notifiers) {
    boolean last = false;
    while (!last) {
      try {
        last = runOnce(processor, notifiers);
      } catch (RuntimeException e) {
        sink.fault(e);
        processor.gaps().mark(1);
      }
    }
    close(notifiers);
  }

  private void close(@Nullable Notifiers notifiers) {
    if (notifiers != null) {
      notifiers.close();
    }
    processes.stopFollowing();
  }

  /**
   * Drains, works for one time slice, and sleeps if idle. Returns whether the thread should end.
   */
  private boolean runOnce(NotificationProcessor processor, Notifiers notifiers) {
    boolean stopAsked = stopping;
    CountDownLatch awaited = caughtUp;
    long start = System.nanoTime();
    boolean drained = processor.drain();
    if (drained && processor.isQueueEmpty() && !processor.isWalking()) {
      checkedAt = System.nanoTime();
      processor.checkTree(stopping);
      if (collectsGarbage() && processes.isCalmSince(checkedAt - CALM_BEFORE_GC.toNanos())) {
        idleGc.runIfDue();
      }
    }
    boolean emitted = processor.work();
    boost.worked(start, processor.isWalking());
    if (!processor.isWalking()) {
      walked.countDown();
    }
    boolean idle = drained && processor.isQueueEmpty();
    processor.gaps().markPending(idle && awaited.getCount() > 0);
    reportedUntil = processor.reportedUntil();
    if (idle) {
      awaited.countDown();
    }
    // The tree is checked only when a drain finds nothing. If a notification ends every sleep, that
    // happens only when a sleep is skipped.
    boolean isCheckDue = start - checkedAt > CHECK_INTERVAL.toNanos() || processor.needsCheck();
    if (idle && !isCheckDue && !processor.isWalking() && !stopping && caughtUp.getCount() == 0) {
      sleep(notifiers.fd(), emitted, processor.hasTimedWork());
    }
    return stopAsked && idle;
  }

  private boolean collectsGarbage() {
    return above.budget().mayCollectGarbage() && processes.fd() != null;
  }

  private void sleep(Fd notifications, boolean hasJustEmitted, boolean hasTimedWork) {
    if (isWakeupPending) {
      isWakeupPending = false;
      Io.tryRead(wakeup, Scratch.struct(), Long.BYTES);
      return;
    }
    Fd changes = processes.fd();
    if (changes != null
        && !hasJustEmitted
        && processes.isCalmSince(System.nanoTime() - CALM_BEFORE_BATCHING)) {
      // Let notifications accumulate, since a wakeup for each unwanted one would slow the process
      // that causes it. A fork, exec or exit ends the delay, so no process name is lost.
      Duration delay = above.budget().batchDelay();
      if (Io.await(delay, Io.POLLIN, changes, wakeup) != 0
          || Io.await(Duration.ZERO, Io.POLLIN, notifications) != 0) {
        return;
      }
    }
    Duration timeout = hasTimedWork || scope.followsPaths() ? CHECK_INTERVAL : Duration.ofDays(1);
    if (collectsGarbage() && idleGc.isWorthwhile()) {
      timeout = CALM_BEFORE_GC;
    }
    // Any notification ends this wait at once.
    reportedUntil = Long.MAX_VALUE;
    Io.await(timeout, Io.POLLIN, notifications, wakeup, changes == null ? wakeup : changes);
    reportedUntil = Event.now();
  }

  /**
   * Forces a young garbage collection at a moment of the caller's choice. A process that starts,
   * writes and ends within a collector's pause cannot be named. So the pause is moved to an idle
   * moment, and the next burst of processes finds the whole young generation free.
   */
  private static final class IdleGc {
    private static final long WORTH_COLLECTING = 2 << 20;
    private static final long MIN_INTERVAL = TimeUnit.MILLISECONDS.toNanos(250);
    private static final int FILLER_BYTES = 16 << 10;

    private final Runtime runtime = Runtime.getRuntime();
    private long lowestUsed;
    private long collectedAt = System.nanoTime() - MIN_INTERVAL;

    /** This is a field so that the JIT compiler cannot remove the allocations. */
    private byte[] filler = {};

    boolean isWorthwhile() {
      long used = used();
      lowestUsed = Math.min(lowestUsed, used);
      return used - lowestUsed > WORTH_COLLECTING;
    }

    void runIfDue() {
      if (isWorthwhile() && System.nanoTime() - collectedAt > MIN_INTERVAL) {
        fillYoungGeneration();
        lowestUsed = used();
        collectedAt = System.nanoTime();
      }
    }

    /**
     * Allocates until a young collection runs. System.gc() would run a full collection, which
     * traverses the whole tree and takes ten times as long or more.
     */
    private void fillYoungGeneration() {
      WeakReference<Object> untilCollected = new WeakReference<>(new Object());
      for (long room = runtime.totalMemory();
          room > 0 && !untilCollected.refersTo(null);
          room -= filler.length) {
        filler = new byte[FILLER_BYTES];
      }
    }

    private long used() {
      return runtime.totalMemory() - runtime.freeMemory();
    }
  }
}
