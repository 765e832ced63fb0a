package whofs.watch;

import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.error.Debug;
import whofs.error.Wording;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Origin;
import whofs.event.Via;
import whofs.linux.ErrnoException;
import whofs.linux.Fanotify;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.Notification;
import whofs.linux.Scratch;
import whofs.linux.Threads;
import whofs.watch.naming.ProcessNamer;
import whofs.watch.naming.RecentProcesses;
import whofs.watch.naming.Sighting;
import whofs.watch.naming.SoleWriter;

/** One thread that turns the kernel's notifications about some trees and files into events. */
public final class Watcher {
  private static final long SLICE = TimeUnit.MICROSECONDS.toNanos(200);
  private static final long CALM = TimeUnit.MILLISECONDS.toNanos(20);
  private static final Duration NAP = Duration.ofMillis(5);
  private static final Duration NAP_UNDER_MOUNT = Duration.ofMillis(40);
  private static final Duration QUIET = Duration.ofMillis(200);
  private static final Duration LAST_EVENTS = Duration.ofMillis(400);

  /**
   * A tree, or one file in a directory.
   *
   * @param directory stays open for as long as the watcher runs
   */
  public record Root(Fd directory, String path, @Nullable String onlyName) {}

  /**
   * Where events and warnings go, and whether events carry their process's whole identity.
   *
   * @param serverPids the pids of whofs servers, which act only for callers that a notification
   *     does not show
   */
  public record WatchOutput(
      Consumer<Event> events,
      Consumer<String> warnings,
      Origin origin,
      boolean withIdentity,
      List<Integer> serverPids) {}

  private final Notifier notifier;
  private final CoverageWarnings warnings;
  private final WatchOutput output;
  private final Origin origin;
  private final ProcessNamer namer;
  private final Inbox inbox;
  private final WatchedTree tree;
  private final Translator translator;
  private final Urgency urgency = new Urgency();
  private final @Nullable RootKeeper keeper;
  private final Fd doorbell;
  private final CountDownLatch walked = new CountDownLatch(1);
  private volatile CountDownLatch caughtUp = new CountDownLatch(0);
  private volatile boolean stopping;
  private volatile boolean rung;
  private boolean needsRewalk;
  private long lastGap;

  private Watcher(
      Notifier notifier,
      ProcessNamer namer,
      CoverageWarnings warnings,
      List<Root> roots,
      boolean followsPaths,
      WatchOutput output)
      throws ErrnoException {
    this.notifier = notifier;
    this.warnings = warnings;
    this.output = output;
    this.origin = output.origin().through(notifier.via());
    this.namer = namer;
    this.inbox =
        new Inbox(notifier, namer, roots.stream().anyMatch(root -> root.onlyName() != null));
    this.tree = new WatchedTree(notifier, warnings, notifier.via() == Via.FANOTIFY);
    this.translator = new Translator(tree, notifier);
    this.doorbell = Fd.doorbell();
    for (Root root : roots) {
      tree.addRoot(root);
    }
    this.keeper = followsPaths ? new RootKeeper(roots, tree, warnings) : null;
    Threads.start("whofs-watch", this::run);
  }

  /** Everything that happens, with its process. It fails where fanotify is not to be had. */
  public static Watcher ofAllUse(List<Root> roots, WatchOutput output) throws ErrnoException {
    return withFanotify(roots, output, false, false);
  }

  /** Only changes, and none that this process makes: what a mount over the root does not see. */
  public static Watcher ofBypasses(List<Root> roots, boolean isPrivateCopy, WatchOutput output)
      throws ErrnoException {
    return withFanotify(roots, output, true, isPrivateCopy);
  }

  public static Watcher withInotify(List<Root> roots, WatchOutput output) throws ErrnoException {
    CoverageWarnings warnings = new CoverageWarnings(output.warnings());
    Set<Long> devices = new HashSet<>();
    for (Root root : roots) {
      devices.add(root.directory().stat().device());
    }
    return new Watcher(
        new InotifyNotifier(warnings), new SoleWriter(devices), warnings, roots, true, output);
  }

  private static Watcher withFanotify(
      List<Root> roots, WatchOutput output, boolean changesOnly, boolean isPrivateCopy)
      throws ErrnoException {
    Fanotify.requirePrivilege();
    ProcessNamer namer = new RecentProcesses(output.withIdentity());
    Fanotify fanotify = Fanotify.open(namer.fd() == null);
    CoverageWarnings warnings = new CoverageWarnings(output.warnings());
    try {
      return new Watcher(
          new FanotifyNotifier(fanotify, changesOnly, isPrivateCopy, warnings),
          namer,
          warnings,
          roots,
          !changesOnly,
          output);
    } catch (ErrnoException e) {
      fanotify.fd().close();
      namer.close();
      throw e;
    }
  }

  /** Returns whether every directory has been reached. */
  public boolean awaitWalk(Duration timeout) {
    return Threads.await(walked, timeout);
  }

  /** Passes on what has happened so far, and ends. */
  public void stop() {
    awaitIdle(true);
  }

  /** Returns once what has happened so far has been passed on. */
  public void catchUp() {
    awaitIdle(false);
  }

  /**
   * Sets whether writes through the server's own copy of the mount are reported. Any thread with
   * CAP_SYS_ADMIN may call it.
   */
  public void reportPrivateCopy(boolean reported) {
    if (notifier instanceof FanotifyNotifier fanotify) {
      fanotify.reportPrivateCopy(reported);
    }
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
      output.events().accept(Event.lost(1, origin));
    }
  }

  private void run() {
    boolean last = false;
    while (!last) {
      try {
        boolean stopAsked = stopping;
        CountDownLatch awaited = caughtUp;
        long start = System.nanoTime();
        boolean drained = inbox.collect();
        if (inbox.isEmpty() && !tree.isWalking()) {
          rewalkAfterGaps();
        }
        if (keeper != null && inbox.isEmpty()) {
          keeper.checkNowAndThen();
        }
        boolean emitted = workForOneSlice();
        urgency.worked(start, tree.isWalking());
        if (!tree.isWalking()) {
          walked.countDown();
        }
        boolean idle = drained && inbox.isEmpty();
        last = stopAsked && idle;
        if (idle) {
          awaited.countDown();
        }
        if (idle && !tree.isWalking() && !stopping && caughtUp.getCount() == 0) {
          awaitNotification(emitted);
        }
      } catch (RuntimeException e) {
        warnings.once("fault", Wording.internalError(e));
        Debug.trace(e);
        output.events().accept(Event.lost(1, origin));
      }
    }
    notifier.fd().close();
    namer.close();
  }

  /**
   * Notifications wait while the tree is walked, since they may be about what it has yet to reach.
   */
  private boolean workForOneSlice() {
    long start = System.nanoTime();
    boolean emitted = false;
    while (System.nanoTime() - start < SLICE) {
      if (tree.isWalking()) {
        tree.step();
        if (!tree.isWalking()) {
          inbox.addDiscovered(tree.takeDiscovered());
        }
        continue;
      }
      if (inbox.isEmpty()) {
        markGap(inbox.takeDropped());
        break;
      }
      emitted |= deliver(inbox.take());
    }
    return emitted;
  }

  private boolean deliver(Inbox.AttributedNotification attributed) {
    Notification notification = attributed.notification();
    if (notification.has(Notification.OVERFLOW)) {
      warnings.once(
          "overflow",
          "the kernel's queue overflowed, and it does not count what it drops: each such gap is marked as 1 lost, and holds at least that; raise the sysctl "
              + notifier.queueLimit());
      markGap(1);
      return true;
    }
    List<Event.Builder> events = translator.translate(notification, attributed.own());
    if (events.isEmpty() || attributed.own()) {
      return false;
    }
    Sighting sender =
        namer.settle(
            notification,
            attributed.sender(),
            () -> translator.pathOf(notification),
            () -> inbox.holdsCloseOf(notification));
    Caller caller =
        output.serverPids().contains(notification.pid())
            ? Caller.UNKNOWN
            : sender.caller(output.withIdentity());
    events.forEach(
        event -> output.events().accept(event.build(attributed.micros(), caller, origin)));
    return true;
  }

  private void markGap(long count) {
    if (count > 0) {
      output.events().accept(Event.lost(count, origin));
      needsRewalk = true;
      lastGap = System.nanoTime();
    }
  }

  /** Goes by the clock, since a busy machine is never silent for long. */
  private void rewalkAfterGaps() {
    if (needsRewalk && !stopping && System.nanoTime() - lastGap > QUIET.toNanos()) {
      needsRewalk = false;
      tree.rewalk();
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
          || Io.await(Duration.ZERO, Io.POLLIN, notifier.fd()) != 0) {
        return;
      }
    }
    Duration timeout = needsRewalk || keeper != null ? QUIET : Duration.ofDays(1);
    Io.await(timeout, Io.POLLIN, notifier.fd(), doorbell, changes == null ? doorbell : changes);
  }
}
