package whofs.source.notify;

import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import whofs.error.Debug;
import whofs.error.Wording;
import whofs.event.Event;
import whofs.event.Via;
import whofs.linux.ErrnoException;
import whofs.linux.Fanotify;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.MountTable;
import whofs.linux.Notification;
import whofs.linux.Scratch;
import whofs.linux.Threads;
import whofs.source.EventSource;
import whofs.source.WatchOutput;
import whofs.source.WatchTarget;
import whofs.source.notify.NotificationQueue.AttributedNotification;
import whofs.source.notify.naming.Attributor;
import whofs.source.notify.naming.RecentProcesses;
import whofs.source.notify.naming.SoleWriter;
import whofs.source.notify.tree.Tree;
import whofs.text.PathNames;

/** One thread that turns the kernel's notifications about some trees and files into events. */
public final class NotifySource implements EventSource {
  private static final long SLICE = TimeUnit.MICROSECONDS.toNanos(200);
  private static final long CALM = TimeUnit.MILLISECONDS.toNanos(20);
  private static final Duration LULL = Duration.ofMillis(40);
  private static final Duration NAP = Duration.ofMillis(5);
  private static final Duration NAP_UNDER_MOUNT = Duration.ofMillis(40);
  private static final Duration QUIET = Duration.ofMillis(200);
  private static final Duration LAST_EVENTS = Duration.ofMillis(400);

  private final Via via;
  private final Notifiers notifiers;
  private final CoverageWarnings warnings;
  private final WatchOutput output;
  private final Attributor attributor;
  private final NotificationQueue queue;
  private final SuspectedGaps gaps;
  private final TreeMarker marker;
  private final Translator translator;
  private final EventEmitter emitter;
  private final @Nullable TargetTracker tracker;
  private final @Nullable WatchedMappings mappings;
  private final @Nullable IdleGc idleGc;
  private final SchedulingBoost boost = new SchedulingBoost();
  private final Fd wakeup = Fd.eventfd();
  private final CountDownLatch walked = new CountDownLatch(1);
  private volatile CountDownLatch caughtUp = new CountDownLatch(0);
  private volatile boolean stopping;
  private volatile boolean isWakeupPending;
  private boolean needsRewalk;
  private long lastGap;
  private long tidiedAt = System.nanoTime();

  /**
   * Under a mount the paths are its directory and perhaps one file in it, and stay what they are.
   */
  private NotifySource(
      Via via,
      boolean mayUseInotify,
      Attributor attributor,
      List<String> paths,
      Scope scope,
      WatchOutput output)
      throws ErrnoException {
    this.via = via;
    this.output = output;
    this.attributor = attributor;
    this.warnings = new CoverageWarnings(output.warnings());
    this.notifiers = new Notifiers(via, mayUseInotify, attributor.fd() == null, scope, warnings);
    this.queue =
        new NotificationQueue(notifiers, attributor, !scope.isUnderMount() || paths.size() > 1);
    this.gaps =
        new SuspectedGaps(
            output.events(), output.origin().through(via), warnings, scope.isUnderMount());
    Tree tree = new Tree(notifiers::unwatch);
    RootDescriptors roots = new RootDescriptors();
    FileInspector inspector = new FileInspector(notifiers, roots, queue, scope);
    this.marker = new TreeMarker(tree, notifiers, queue, roots, inspector, gaps, warnings);
    this.translator = new Translator(tree, notifiers, marker, inspector, gaps, scope);
    Scope.Beneath mount = scope.mount();
    try {
      this.tracker =
          mount == null ? new TargetTracker(paths, tree, marker, roots, gaps, warnings) : null;
      for (int i = 0; mount != null && i < paths.size(); i++) {
        marker.addRoot(
            mount.directory(),
            paths.get(0),
            i == 0 ? null : PathNames.name(paths.get(i)),
            TreeMarker.Reason.EXISTING);
      }
    } catch (ErrnoException e) {
      notifiers.close();
      wakeup.close();
      throw e;
    }
    this.mappings = mount == null ? new WatchedMappings(tree, roots, output) : null;
    // Under a mount, more pauses would slow its callers.
    this.idleGc = mount == null && attributor.fd() != null ? new IdleGc() : null;
    this.emitter =
        new EventEmitter(
            notifiers,
            queue,
            translator,
            inspector,
            attributor,
            via == Via.INOTIFY ? attributor : new SoleWriter(Set.of()),
            mappings,
            output);
    Threads.start("whofs-watch", this::run);
  }

  /** It fails where fanotify is not to be had. The paths are absolute, and need not exist. */
  public static NotifySource withFanotify(
      List<String> paths, Scope scope, boolean mayUseInotify, WatchOutput output)
      throws ErrnoException {
    Fanotify.requirePrivilege();
    Attributor attributor = new RecentProcesses(output.withIdentity());
    try {
      return new NotifySource(Via.FANOTIFY, mayUseInotify, attributor, paths, scope, output);
    } catch (ErrnoException e) {
      attributor.close();
      throw e;
    }
  }

  public static NotifySource withInotify(List<String> paths, Scope scope, WatchOutput output)
      throws ErrnoException {
    Set<Long> devices = new HashSet<>();
    for (String path : paths) {
      devices.add(Fd.CWD.stat(WatchTarget.resolve(path).end().directory()).device());
    }
    return new NotifySource(Via.INOTIFY, true, new SoleWriter(devices), paths, scope, output);
  }

  @Override
  public Via via() {
    return via;
  }

  @Override
  public boolean awaitReady(Duration timeout) {
    return Threads.await(walked, timeout);
  }

  @Override
  public void stop() {
    awaitIdle(true);
    if (mappings != null) {
      mappings.stop();
    }
  }

  /** Returns once what has happened so far has been passed on. */
  public void catchUp() {
    awaitIdle(false);
  }

  private void awaitIdle(boolean thenStop) {
    CountDownLatch idle = new CountDownLatch(1);
    caughtUp = idle;
    stopping = thenStop;
    try {
      Io.writeText(wakeup, "\1\0\0\0\0\0\0\0");
      isWakeupPending = true;
    } catch (ErrnoException e) {
      // The thread also looks whenever it wakes.
    }
    if (!Threads.await(idle, LAST_EVENTS)) {
      output.events().accept(Event.lost(1, output.origin().through(via)));
    }
  }

  private void run() {
    boolean last = false;
    while (!last) {
      try {
        last = turn();
      } catch (RuntimeException e) {
        warnings.once("fault", Wording.internalError(e));
        Debug.trace(e);
        gaps.mark(1);
      }
    }
    notifiers.close();
    attributor.close();
  }

  /** Returns whether it was the last. */
  private boolean turn() {
    boolean stopAsked = stopping;
    CountDownLatch awaited = caughtUp;
    long start = System.nanoTime();
    boolean drained = queue.collect();
    if (drained && queue.isEmpty() && !marker.isWalking()) {
      tidy();
    }
    boolean emitted = workForOneSlice();
    boost.worked(start, marker.isWalking());
    if (!marker.isWalking()) {
      walked.countDown();
    }
    boolean idle = drained && queue.isEmpty();
    gaps.markPending(idle && awaited.getCount() > 0);
    if (idle) {
      awaited.countDown();
    }
    // If each wait ends in a notification, only a turn without a wait finds the queue empty.
    boolean tidyIsDue = start - tidiedAt > QUIET.toNanos();
    if (idle
        && !tidyIsDue
        && !marker.isWalking()
        && !marker.hasPostponed()
        && !translator.isInDoubt()
        && !stopping
        && caughtUp.getCount() == 0) {
      awaitNotification(emitted);
    }
    return stopAsked && idle;
  }

  /**
   * What needs the tree to have heard of everything. It goes by the clock, since a busy machine is
   * never silent for long.
   */
  private void tidy() {
    tidiedAt = System.nanoTime();
    marker.resumePostponed();
    if (translator.hasLostTrack(queue::hasNews)) {
      gaps.suspect(
          "the kernel merged repeated renames, so some are missing and paths after them may be out of date");
      marker.rewalk();
    }
    MountTable mounts = tracker == null ? null : tracker.checkNowAndThen();
    if (mounts != null) {
      gaps.suspect(
          "a filesystem was mounted or unmounted in the watch, and the first moments after that were missed");
      notifiers.mountsChanged(mounts);
    }
    if (mounts != null
        || (needsRewalk && !stopping && System.nanoTime() - lastGap > QUIET.toNanos())) {
      needsRewalk = false;
      marker.rewalk();
    }
    if (mappings != null && !marker.isWalking()) {
      mappings.catchUp();
    }
    if (idleGc != null && attributor.isCalmSince(tidiedAt - LULL.toNanos())) {
      idleGc.runIfDue();
    }
  }

  /**
   * Notifications wait while the tree is walked, since they may be about what it has yet to reach.
   */
  private boolean workForOneSlice() {
    long start = System.nanoTime();
    boolean emitted = false;
    while (System.nanoTime() - start < SLICE) {
      if (marker.isWalking()) {
        marker.step();
        continue;
      }
      queue.addDiscovered(marker.takeDiscovered());
      if (queue.isEmpty()) {
        markOverflow(queue.takeDropped());
        break;
      }
      emitted |= deliver(queue.take());
    }
    return emitted;
  }

  private boolean deliver(AttributedNotification attributed) {
    Notification notification = attributed.notification();
    if (notification.has(Notification.OVERFLOW)) {
      warnings.once(
          "overflow",
          "the kernel's queue overflowed, and it does not count what it drops: each such gap is marked as 1 lost, and holds at least that; raise the sysctl "
              + notifiers.queueLimit());
      markOverflow(1);
      return true;
    }
    boolean emitted = emitter.deliver(attributed);
    if (emitted) {
      gaps.noteOutsider();
    }
    if (tracker != null && notification.has(Masks.NAMES | Masks.MOVES | Notification.RENAME)) {
      tracker.notice(notification);
    }
    return emitted;
  }

  private void markOverflow(long count) {
    if (count > 0) {
      gaps.mark(count);
      needsRewalk = true;
      lastGap = System.nanoTime();
      if (mappings != null) {
        mappings.lostTrack();
      }
    }
  }

  private void awaitNotification(boolean emitted) {
    if (isWakeupPending) {
      isWakeupPending = false;
      Io.tryRead(wakeup, Scratch.struct(), Long.BYTES);
      return;
    }
    Fd changes = attributor.fd();
    if (changes != null && !emitted && attributor.isCalmSince(System.nanoTime() - CALM)) {
      // Being woken for each unwanted notification would slow whoever causes them. A process that
      // starts or ends cuts the nap short, so no name is lost by it.
      if (Io.await(tracker == null ? NAP_UNDER_MOUNT : NAP, Io.POLLIN, changes, wakeup) != 0
          || Io.await(Duration.ZERO, Io.POLLIN, notifiers.fd()) != 0) {
        return;
      }
    }
    Duration timeout =
        needsRewalk || tracker != null || gaps.isPending() ? QUIET : Duration.ofDays(1);
    if (idleGc != null && idleGc.isWorthwhile()) {
      timeout = LULL;
    }
    Io.await(timeout, Io.POLLIN, notifiers.fd(), wakeup, changes == null ? wakeup : changes);
  }
}
