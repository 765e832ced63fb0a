package whofs.source.notify;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.Via;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.Notification;
import whofs.linux.Posix;
import whofs.linux.Tasks;
import whofs.process.Attribution;
import whofs.process.ProcessTable;
import whofs.source.EventSink;
import whofs.source.Scope;
import whofs.source.notify.FileInspector.Inspection;
import whofs.source.notify.NotificationQueue.Queued;
import whofs.source.notify.Translator.Translation;
import whofs.source.notify.tree.FileSnapshot;
import whofs.source.notify.tree.KnownFile;
import whofs.source.notify.tree.Tree;

/**
 * Takes notifications from the kernel to events. Each notification goes through these phases, in
 * {@link #process}:
 *
 * <ol>
 *   <li><b>Drain.</b> It is read with all else that the kernel has. Its process is identified at
 *       once, as it may soon exit.
 *   <li><b>Update the tree.</b> Its creation or rename is applied, which gives its path.
 *   <li><b>Stat.</b> A stat of the file supplies what a notification leaves out, such as the
 *       growth.
 *   <li><b>Drain again.</b> The stat shows the file as it is now. The notifications that have come
 *       meanwhile tell whether another process has had a part in that.
 *   <li><b>Emit.</b> Its events go to the sink, and what it deleted leaves the tree.
 * </ol>
 *
 * <p>{@link #drain} is the only method that reads notifications, and only this class calls it. One
 * thread runs it all.
 */
final class NotificationProcessor {
  private static final int MAX_READS_IN_A_ROW = 8;
  private static final long SLICE = TimeUnit.MICROSECONDS.toNanos(200);
  private static final Duration SECOND_HALF_POLL = Duration.ofMillis(5);

  /** The tree is walked again once this long has passed since the last overflow. */
  private static final long REWALK_DELAY = TimeUnit.MILLISECONDS.toNanos(200);

  private final Notifiers notifiers;
  private final ProcessTable processes;
  private final EventSink sink;
  private final NotificationQueue queue = new NotificationQueue();
  private final SuspectedGaps gaps;
  private final TreeMarker marker;
  private final WatchedRoots roots;
  private final MergedRenames renames;
  private final Translator translator;
  private final SoleWriter soleWriter;
  private final @Nullable WatchedMappings mappings;
  private final int ownPid = Posix.pid();

  /** Whether a file that this process makes or deletes can be one that the user named. */
  private final boolean tracksOwnCreatesAndDeletes;

  /** When the kernel's queue was last found empty. No unread notification is older. */
  private long lastEmpty = System.nanoTime();

  private boolean needsRewalk;
  private long overflowedAt;

  NotificationProcessor(
      Notifiers notifiers,
      SoleWriter soleWriter,
      Scope scope,
      MountAbove above,
      EventSink sink,
      ProcessTable processes) {
    this.notifiers = notifiers;
    this.soleWriter = soleWriter;
    this.processes = processes;
    this.sink = sink;
    MountAbove.Budget budget = above.budget();
    this.tracksOwnCreatesAndDeletes = budget.tracksOwnFiles() || scope.paths().size() > 1;
    this.gaps = new SuspectedGaps(sink, budget.gapWindow());
    Tree tree = new Tree(notifiers::unwatch);
    RootDescriptors descriptors = new RootDescriptors();
    FileInspector inspector = new FileInspector(notifiers, descriptors, scope.wantsUses(), above);
    this.marker =
        new TreeMarker(
            tree, notifiers, queue, descriptors, inspector, gaps, sink, budget.tracksOwnFiles());
    this.roots = new WatchedRoots(scope, above, tree, marker, descriptors, gaps);
    this.renames = new MergedRenames(inspector::isGone);
    this.translator =
        new Translator(tree, notifiers, marker, inspector, renames, gaps, scope.wantsUses());
    this.mappings =
        scope.wantsStores() ? new WatchedMappings(tree, descriptors, processes, sink) : null;
  }

  /** Watches the roots. What lies below them is walked during {@link #work}. */
  void start() throws ErrnoException {
    roots.start();
    if (mappings != null) {
      mappings.start();
    }
  }

  /** Logs the stores to mappings so far, and stops tracking them. Any thread may call this. */
  void stop() {
    if (mappings != null) {
      mappings.stop();
    }
  }

  SuspectedGaps gaps() {
    return gaps;
  }

  boolean isWalking() {
    return marker.isWalking();
  }

  boolean isQueueEmpty() {
    return queue.isEmpty();
  }

  /** The time before which no notification is unread or still queued. */
  long reportedUntil() {
    long lastEmptyMicros = Event.now() - (System.nanoTime() - lastEmpty) / 1000;
    return Math.min(lastEmptyMicros, queue.oldestMicros());
  }

  /** Whether {@link #checkTree} has something to do at once. */
  boolean needsCheck() {
    return marker.hasPostponed() || renames.needsCheck();
  }

  /** Whether {@link #checkTree} or a gap marker falls due later, even if no notification comes. */
  boolean hasTimedWork() {
    return needsRewalk || gaps.isPending();
  }

  /**
   * Moves notifications from the kernel to the queue. Returns whether the kernel's queue is empty.
   */
  boolean drain() {
    processes.catchUp();
    boolean more = true;
    for (int reads = 0; more && reads < MAX_READS_IN_A_ROW; reads++) {
      List<Notification> batch = new ArrayList<>();
      long before = System.nanoTime();
      more = notifiers.read(batch);
      if (more) {
        enqueue(batch, System.nanoTime());
      } else {
        lastEmpty = before;
      }
    }
    processes.tidy(lastEmpty);
    return !more;
  }

  /**
   * Works for a fraction of a millisecond, so that the next drain comes soon. Notifications wait
   * while the tree is walked, since they may be about what the walk has yet to reach. Returns
   * whether it emitted anything.
   */
  boolean work() {
    long start = System.nanoTime();
    boolean emitted = false;
    while (System.nanoTime() - start < SLICE) {
      if (marker.isWalking()) {
        marker.step(this::drain);
        continue;
      }
      List<Notification> discovered = marker.takeDiscovered();
      if (!discovered.isEmpty()) {
        drain();
        queue.addDiscovered(discovered);
      }
      if (queue.isEmpty()) {
        markOverflow(queue.takeDropped());
        break;
      }
      awaitSecondHalf();
      emitted |= process(queue.take());
    }
    return emitted;
  }

  /**
   * Runs the checks that are valid only once all queued notifications have been applied to the
   * tree.
   */
  void checkTree(boolean isStopping) {
    marker.resumePostponed();
    checkRenames();
    boolean haveMountsChanged = roots.checkIfDue();
    if (haveMountsChanged) {
      gaps.suspect(
          "a filesystem was mounted or unmounted in the watch, and the first moments after that were missed");
      notifiers.mountsChanged();
    }
    if (haveMountsChanged
        || (needsRewalk && !isStopping && System.nanoTime() - overflowedAt > REWALK_DELAY)) {
      needsRewalk = false;
      marker.rewalk();
    }
    if (mappings != null && !marker.isWalking()) {
      mappings.catchUp();
    }
  }

  private void checkRenames() {
    boolean isLost = renames.hasSkippedAMove();
    if (!isLost && renames.hasMisplacedInode()) {
      drain();
      if (!queue.isEmpty()) {
        return;
      }
      isLost = true;
    }
    renames.clear();
    if (isLost) {
      gaps.suspect(
          "the kernel merged repeated renames, so some are missing and paths after them may be out of date");
      marker.rewalk();
    }
  }

  private void enqueue(List<Notification> batch, long readAt) {
    long micros = Event.now();
    processes.catchUp();
    for (Notification notification : batch) {
      boolean own = notification.pid() == ownPid;
      if (!own || notification.pidfd() >= 0 || shouldQueueOwn(notification)) {
        queue.add(notification, micros, attribute(notification, readAt), own);
      }
    }
  }

  /**
   * Whether to queue a notification that this process caused. Such a notification is never logged,
   * but it may change the tree, or show a busy file that should get an ignore mark.
   */
  private boolean shouldQueueOwn(Notification notification) {
    return notification.has(
            Masks.MOVES | Notification.RENAME | Notification.MODIFY | Notification.DELETE_SELF)
        || (notification.has(Masks.NAMES)
            && (tracksOwnCreatesAndDeletes || notification.has(Notification.IS_DIRECTORY)));
  }

  /**
   * Identifies the process behind a notification, and closes the notification's pidfd. If the
   * pidfd's process still exists after /proc was read, the pid was not reused in between.
   */
  private Attribution attribute(Notification notification, long readAt) {
    int pid = notification.pid();
    if (notification.pidfd() < 0) {
      return pid != 0 && notification.pidfd() == Notification.PIDFD_NOT_ASKED
          ? processes.attribute(pid, lastEmpty, readAt)
          : Attribution.pidOnly(pid);
    }
    try (Fd process = Fd.adopt(notification.pidfd())) {
      Attribution seen = processes.attribute(pid, lastEmpty, readAt);
      return Tasks.exists(process) ? seen : Attribution.pidOnly(pid);
    }
  }

  /**
   * Waits briefly for the MOVED_TO that belongs to a MOVED_FROM at the head of the queue. Without
   * FAN_RENAME a rename comes as these two notifications, and only both give the two paths.
   */
  private void awaitSecondHalf() {
    boolean mayCome = true;
    while (mayCome && queue.lacksSecondHalf()) {
      mayCome = queue.maySecondHalfCome();
      Io.await(mayCome ? SECOND_HALF_POLL : Duration.ZERO, Io.POLLIN, notifiers.fd());
      drain();
    }
  }

  /**
   * Runs one notification through the phases after the drain. Returns whether it emitted anything.
   */
  private boolean process(Queued queued) {
    Notification notification = queued.notification();
    if (notification.has(Notification.OVERFLOW)) {
      sink.warnOnce(
          "overflow",
          "the kernel's queue overflowed, and it does not count what it drops: each such gap is marked as 1 lost, and holds at least that; raise the sysctl "
              + notifiers.queueLimit());
      markOverflow(1);
      return true;
    }
    Via via = notifiers.viaOf(notification);

    Translation translation = translator.updateTree(queued);

    FileSnapshot before = translation.file() == null ? null : translation.file().snapshot();
    Inspection inspection = translator.inspect(translation);
    String written =
        via == Via.INOTIFY && notification.has(Notification.MODIFY) ? translation.usedPath() : null;
    Attribution sender = written == null ? queued.sender() : soleWriter.writerOf(written);

    if (inspection != null || written != null || marker.awaitsDrain()) {
      drain();
      marker.drained();
    }

    if (written != null && !sender.equals(Attribution.NOBODY) && queue.holdsCloseOf(notification)) {
      sender = Attribution.NOBODY;
    }
    List<Event.Builder> events =
        translator.complete(
            translation, inspection == null ? Effect.NONE : inspection.conclude(queue));
    boolean isServer = !queued.own() && processes.isServer(sender.pid(), sender.comm());
    if (isServer) {
      events = events.stream().filter(event -> !roots.seeBothSidesOf(event.path())).toList();
    }
    boolean isLogged = !events.isEmpty() && !queued.own();
    Caller caller = isLogged && !isServer ? processes.callerOf(sender) : Caller.UNKNOWN;
    updateMappings(translation, before, caller);
    if (isLogged) {
      EventSink out = sink.through(via);
      events.forEach(event -> out.event(event, queued.micros(), caller));
      gaps.recordEvent();
    }
    if (notification.has(Masks.NAMES | Masks.MOVES | Notification.RENAME)) {
      roots.nameChanged(notification);
    }
    return isLogged;
  }

  /**
   * Passes a change or a close to the tracking of mappings. A write explains a new mtime. At a
   * writer's close, a new mtime that nothing explains is a store to a mapping.
   */
  private void updateMappings(
      Translation translation, @Nullable FileSnapshot before, Caller caller) {
    KnownFile file = translation.file();
    if (mappings == null || file == null || before == null) {
      return;
    }
    if (translation.queued().notification().has(Notification.MODIFY | Notification.ATTRIB)) {
      mappings.changed(file);
    } else if (!queue.holdsChangeAfter(translation.queued(), false)) {
      mappings.closed(file, before, caller);
    }
  }

  private void markOverflow(long count) {
    if (count > 0) {
      gaps.mark(count);
      needsRewalk = true;
      overflowedAt = System.nanoTime();
      if (mappings != null) {
        mappings.notificationsLost();
      }
    }
  }
}
