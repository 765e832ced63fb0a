package whofs.source.notify;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.function.IntFunction;
import java.util.stream.Stream;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Via;
import whofs.linux.ErrnoException;
import whofs.linux.Fanotify;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.linux.MountTable;
import whofs.linux.Notification;
import whofs.linux.Threads;
import whofs.process.Attribution;
import whofs.process.ProcessTable;
import whofs.process.ProcessTree;
import whofs.source.Capabilities;
import whofs.source.EventSink;
import whofs.source.EventSource;
import whofs.source.Scope;

/**
 * The fanotify source for sums, and for a tree of processes. It marks whole filesystems, and so
 * needs no walk and keeps no tree. Notifications are read in rounds, in between which the kernel
 * merges those of one process and file, so that a busy writer pays little.
 */
public final class FilesystemSource implements EventSource {
  private static final Duration ROUND = Duration.ofMillis(10);
  private static final Duration IDLE = Duration.ofMillis(200);
  private static final Duration STOP_TIMEOUT = Duration.ofSeconds(10);
  private static final int MAX_READS_IN_A_ROUND = 8;

  private final Scope scope;
  private final EventSink sink;
  private final ProcessTable processes;
  private final CountDownLatch stopped = new CountDownLatch(1);
  private final SchedulingBoost boost = new SchedulingBoost();
  private volatile boolean stopping;
  private volatile long reportedUntil;
  private long lastEmpty = System.nanoTime();
  private int processOverflows;

  public FilesystemSource(Scope scope, EventSink sink, ProcessTable processes) {
    this.scope = scope;
    this.sink = sink.through(Via.FANOTIFY);
    this.processes = processes;
  }

  @Override
  public Capabilities capabilities() {
    return NotifySource.FANOTIFY;
  }

  @Override
  public void start() throws IOException {
    Fanotify.requirePrivilege();
    Fanotify fanotify = Fanotify.open(false, false);
    MarkedFilesystems marked = new MarkedFilesystems(fanotify, scope, sink);
    Fd mountChanges = Fd.CWD.open(MountTable.OWN_FILE, Flags.O_RDONLY);
    ProcessTree tree = scope.tree();
    RoundTranslator translator =
        tree == null
            ? new GrowthTranslator(scope, marked, sink)
            : new OrderedTranslator(tree, marked, sink);
    processes.feed(tree);
    processes.follow();
    lastEmpty = System.nanoTime();
    try {
      if (tree != null && processes.fd() == null) {
        throw new IOException("the kernel reports no forks here, as in any container");
      }
      if (tree != null && !fanotify.reportsTargets()) {
        throw new IOException("it lacks FAN_RENAME, which came with Linux 5.17");
      }
      marked.start();
    } catch (IOException e) {
      processes.stopFollowing();
      List.of(fanotify.fd(), mountChanges).forEach(Fd::close);
      throw e;
    }
    Threads.start("whofs-watch", () -> run(fanotify, marked, translator, mountChanges));
  }

  @Override
  public boolean awaitReady(Duration timeout) {
    return true;
  }

  @Override
  public void stop() {
    stopping = true;
    if (!Threads.await(stopped, STOP_TIMEOUT)) {
      sink.gap(1);
    }
  }

  @Override
  public long reportedUntil() {
    return reportedUntil;
  }

  private void run(
      Fanotify fanotify, MarkedFilesystems marked, RoundTranslator translator, Fd mountChanges) {
    boolean last = false;
    while (!last) {
      last = stopping;
      List<Notification> round = new ArrayList<>();
      long from = lastEmpty;
      long start = System.nanoTime();
      long readAt = Event.now();
      boolean isEmpty = read(fanotify, round);
      last &= isEmpty;
      try {
        translator.translate(round, callersSince(from), isEmpty);
        if (Io.await(Duration.ZERO, Io.POLLPRI, mountChanges) != 0) {
          marked.mountsChanged(MountTable.own());
          translator.mountsChanged();
        }
        if (last) {
          translator.flush();
        }
      } catch (ErrnoException | RuntimeException e) {
        sink.fault(e);
        sink.gap(1);
      }
      reportedUntil = isEmpty && !translator.holdsEvents() ? readAt : reportedUntil;
      marked.closeAll();
      processes.tidy(lastEmpty);
      boost.worked(start, scope.wantsSums());
      if (isEmpty && !last) {
        // A new process ends the wait, since it has to be named before it exits.
        Fd[] changes = Stream.ofNullable(processes.fd()).toArray(Fd[]::new);
        if (Io.await(ROUND, Io.POLLIN, changes) == 0 && round.isEmpty() && scope.wantsSums()) {
          Io.await(IDLE, Io.POLLIN, fanotify.fd(), changes.length > 0 ? changes[0] : fanotify.fd());
        }
      }
    }
    fanotify.fd().close();
    stopped.countDown();
  }

  /** Returns whether the kernel's queue was emptied. A busy writer refills it at once. */
  private boolean read(Fanotify fanotify, List<Notification> round) {
    processes.catchUp();
    for (int reads = 0; reads < MAX_READS_IN_A_ROUND; reads++) {
      long before = System.nanoTime();
      if (!fanotify.readsAFullBuffer(round)) {
        lastEmpty = before;
        return true;
      }
    }
    return false;
  }

  /**
   * Applies the process events so far, and returns the callers of the round that has just been
   * read.
   */
  private IntFunction<Caller> callersSince(long from) {
    long to = System.nanoTime();
    processes.catchUp();
    if (scope.tree() != null && processes.overflows() > processOverflows) {
      // A member whose fork was dropped passes for a stranger.
      processOverflows = processes.overflows();
      sink.gap(1);
    }
    Map<Integer, Caller> callers = new HashMap<>();
    return pid -> callers.computeIfAbsent(pid, unused -> callerOf(pid, from, to));
  }

  private Caller callerOf(int pid, long from, long to) {
    Attribution process = pid == 0 ? Attribution.NOBODY : processes.attribute(pid, from, to);
    return processes.isServer(pid, process.comm()) ? Caller.UNKNOWN : processes.callerOf(process);
  }
}
