package whofs.watch;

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
import whofs.text.PathNames;
import whofs.watch.Inbox.AttributedNotification;
import whofs.watch.naming.ProcessNamer;
import whofs.watch.naming.RecentProcesses;
import whofs.watch.naming.SoleWriter;
import whofs.watch.tree.Tree;

/** One thread that turns the kernel's notifications about some trees and files into events. */
public final class Watcher implements EventSource {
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
  private final ProcessNamer namer;
  private final Inbox inbox;
  private final Gaps gaps;
  private final Walker walker;
  private final Translator translator;
  private final Courier courier;
  private final @Nullable PathKeeper keeper;
  private final @Nullable WatchedMappings mappings;
  private final @Nullable EarlyCollection collection;
  private final Urgency urgency = new Urgency();
  private final Fd doorbell = Fd.doorbell();
  private final CountDownLatch walked = new CountDownLatch(1);
  private volatile CountDownLatch caughtUp = new CountDownLatch(0);
  private volatile boolean stopping;
  private volatile boolean rung;
  private boolean needsRewalk;
  private long lastGap;
  private long tidiedAt = System.nanoTime();

  /**
   * Under a mount the paths are its directory and perhaps one file in it, and stay what they are.
   */
  private Watcher(
      Via via,
      boolean mayUseInotify,
      ProcessNamer namer,
      List<String> paths,
      Scope scope,
      WatchOutput output)
      throws ErrnoException {
    this.via = via;
    this.output = output;
    this.namer = namer;
    this.warnings = new CoverageWarnings(output.warnings());
    this.notifiers = new Notifiers(via, mayUseInotify, namer.fd() == null, scope, warnings);
    this.inbox = new Inbox(notifiers, namer, !scope.isUnderMount() || paths.size() > 1);
    this.gaps =
        new Gaps(output.events(), output.origin().through(via), warnings, scope.isUnderMount());
    Tree tree = new Tree(notifiers::unwatch);
    Anchors anchors = new Anchors();
    Looker looker = new Looker(notifiers, anchors, inbox, scope);
    this.walker = new Walker(tree, notifiers, inbox, anchors, looker, gaps, warnings);
    this.translator = new Translator(tree, notifiers, walker, looker, gaps, scope);
    Scope.Beneath mount = scope.mount();
    try {
      this.keeper =
          mount == null ? new PathKeeper(paths, tree, walker, anchors, gaps, warnings) : null;
      for (int i = 0; mount != null && i < paths.size(); i++) {
        walker.addRoot(
            mount.directory(),
            paths.get(0),
            i == 0 ? null : PathNames.name(paths.get(i)),
            Walker.Occasion.SURVEY);
      }
    } catch (ErrnoException e) {
      notifiers.close();
      doorbell.close();
      throw e;
    }
    this.mappings = mount == null ? new WatchedMappings(tree, anchors, output) : null;
    // Under a mount, more pauses would slow its callers.
    this.collection = mount == null && namer.fd() != null ? new EarlyCollection() : null;
    this.courier =
        new Courier(
            notifiers,
            inbox,
            translator,
            looker,
            namer,
            via == Via.INOTIFY ? namer : new SoleWriter(Set.of()),
            mappings,
            output);
    Threads.start("whofs-watch", this::run);
  }

  /** It fails where fanotify is not to be had. The paths are absolute, and need not exist. */
  public static Watcher withFanotify(
      List<String> paths, Scope scope, boolean mayUseInotify, WatchOutput output)
      throws ErrnoException {
    Fanotify.requirePrivilege();
    ProcessNamer namer = new RecentProcesses(output.withIdentity());
    try {
      return new Watcher(Via.FANOTIFY, mayUseInotify, namer, paths, scope, output);
    } catch (ErrnoException e) {
      namer.close();
      throw e;
    }
  }

  public static Watcher withInotify(List<String> paths, Scope scope, WatchOutput output)
      throws ErrnoException {
    Set<Long> devices = new HashSet<>();
    for (String path : paths) {
      devices.add(Fd.CWD.stat(Spot.wayTo(path).end().directory()).device());
    }
    return new Watcher(Via.INOTIFY, true, new SoleWriter(devices), paths, scope, output);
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
      Io.writeText(doorbell, "\1\0\0\0\0\0\0\0");
      rung = true;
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
    namer.close();
  }

  /** Returns whether it was the last. */
  private boolean turn() {
    boolean stopAsked = stopping;
    CountDownLatch awaited = caughtUp;
    long start = System.nanoTime();
    boolean drained = inbox.collect();
    if (drained && inbox.isEmpty() && !walker.isWalking()) {
      tidy();
    }
    boolean emitted = workForOneSlice();
    urgency.worked(start, walker.isWalking());
    if (!walker.isWalking()) {
      walked.countDown();
    }
    boolean idle = drained && inbox.isEmpty();
    gaps.markPending(idle && awaited.getCount() > 0);
    if (idle) {
      awaited.countDown();
    }
    // If each wait ends in a notification, only a turn without a wait finds the queue empty.
    boolean tidyIsDue = start - tidiedAt > QUIET.toNanos();
    if (idle
        && !tidyIsDue
        && !walker.isWalking()
        && !walker.hasPostponed()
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
    walker.resumePostponed();
    if (translator.hasLostTrack(inbox::hasNews)) {
      gaps.suspect(
          "the kernel merged repeated renames, so some are missing and paths after them may be out of date");
      walker.rewalk();
    }
    MountTable mounts = keeper == null ? null : keeper.checkNowAndThen();
    if (mounts != null) {
      gaps.suspect(
          "a filesystem was mounted or unmounted in the watch, and the first moments after that were missed");
      notifiers.mountsChanged(mounts);
    }
    if (mounts != null
        || (needsRewalk && !stopping && System.nanoTime() - lastGap > QUIET.toNanos())) {
      needsRewalk = false;
      walker.rewalk();
    }
    if (mappings != null && !walker.isWalking()) {
      mappings.catchUp();
    }
    if (collection != null && namer.isCalmSince(tidiedAt - LULL.toNanos())) {
      collection.runIfDue();
    }
  }

  /**
   * Notifications wait while the tree is walked, since they may be about what it has yet to reach.
   */
  private boolean workForOneSlice() {
    long start = System.nanoTime();
    boolean emitted = false;
    while (System.nanoTime() - start < SLICE) {
      if (walker.isWalking()) {
        walker.step();
        continue;
      }
      inbox.addDiscovered(walker.takeDiscovered());
      if (inbox.isEmpty()) {
        markOverflow(inbox.takeDropped());
        break;
      }
      emitted |= deliver(inbox.take());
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
    boolean emitted = courier.deliver(attributed);
    if (emitted) {
      gaps.noteOutsider();
    }
    if (keeper != null && notification.has(Masks.NAMES | Masks.MOVES | Notification.RENAME)) {
      keeper.notice(notification);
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
    if (rung) {
      rung = false;
      Io.tryRead(doorbell, Scratch.struct(), Long.BYTES);
      return;
    }
    Fd changes = namer.fd();
    if (changes != null && !emitted && namer.isCalmSince(System.nanoTime() - CALM)) {
      // Being woken for each unwanted notification would slow whoever causes them. A process that
      // starts or ends cuts the nap short, so no name is lost by it.
      if (Io.await(keeper == null ? NAP_UNDER_MOUNT : NAP, Io.POLLIN, changes, doorbell) != 0
          || Io.await(Duration.ZERO, Io.POLLIN, notifiers.fd()) != 0) {
        return;
      }
    }
    Duration timeout =
        needsRewalk || keeper != null || gaps.isPending() ? QUIET : Duration.ofDays(1);
    if (collection != null && collection.isWorthwhile()) {
      timeout = LULL;
    }
    Io.await(timeout, Io.POLLIN, notifiers.fd(), doorbell, changes == null ? doorbell : changes);
  }
}
