package whofs.source.notify;

import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.function.BiConsumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Via;
import whofs.linux.ErrnoException;
import whofs.linux.Fanotify;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.FullStat;
import whofs.linux.Io;
import whofs.linux.MountTable;
import whofs.linux.Notification;
import whofs.linux.Posix;
import whofs.linux.Stat;
import whofs.linux.Threads;
import whofs.process.Attribution;
import whofs.process.ProcessTable;
import whofs.source.Capabilities;
import whofs.source.EventSink;
import whofs.source.EventSource;
import whofs.source.Scope;
import whofs.source.WatchTarget;
import whofs.text.PathNames;

/**
 * The fanotify source for sums. It marks whole filesystems, and so needs no walk and keeps no tree.
 * A write's size is its file's growth. Notifications are read in rounds, in between which the
 * kernel merges those of one process and file, so that a busy writer pays little.
 */
public final class FilesystemSource implements EventSource {
  private static final Duration ROUND = Duration.ofMillis(10);
  private static final Duration IDLE = Duration.ofMillis(200);
  private static final Duration STOP_TIMEOUT = Duration.ofSeconds(2);
  private static final int MAX_READS_IN_A_ROUND = 8;
  private static final int MAX_FILES = 16_384;
  private static final long SHARED_MICROS = 1_000_000;

  /** A file as it was at its last write. */
  private static final class Known {
    long size;
    long modified;
    long seenAt;

    /**
     * Until then its growth is nobody's own, since several processes have written to it at once.
     */
    long sharedUntil;
  }

  private final Scope scope;
  private final EventSink sink;
  private final ProcessTable processes;
  private final List<String> realPaths;
  private final Map<String, Known> files = new LinkedHashMap<>(16, 0.75f, true);
  private final CountDownLatch stopped = new CountDownLatch(1);
  private final int ownPid = Posix.pid();
  private volatile boolean stopping;
  private volatile long reportedUntil;
  private long lastEmpty = System.nanoTime();

  /** A file that was born later, and is not known, has grown by all of its size. */
  private long forgottenUntil = Event.now();

  public FilesystemSource(Scope scope, EventSink sink, ProcessTable processes) {
    this.scope = scope;
    this.sink = sink.through(Via.FANOTIFY);
    this.processes = processes;
    this.realPaths =
        scope.paths().stream().map(path -> WatchTarget.resolve(path).realPath()).toList();
  }

  @Override
  public Capabilities capabilities() {
    return NotifySource.FANOTIFY;
  }

  @Override
  public void start() throws ErrnoException {
    Fanotify.requirePrivilege();
    Fanotify fanotify = Fanotify.open(false, false);
    MarkedFilesystems marked = new MarkedFilesystems(fanotify, scope, sink);
    Fd mountChanges = Fd.CWD.open(MountTable.OWN_FILE, Flags.O_RDONLY);
    processes.follow();
    lastEmpty = System.nanoTime();
    try {
      marked.start();
    } catch (ErrnoException e) {
      processes.stopFollowing();
      List.of(fanotify.fd(), mountChanges).forEach(Fd::close);
      throw e;
    }
    Threads.start("whofs-watch", () -> run(fanotify, marked, mountChanges));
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

  private void run(Fanotify fanotify, MarkedFilesystems marked, Fd mountChanges) {
    boolean last = false;
    while (!last) {
      last = stopping;
      List<Notification> round = new ArrayList<>();
      long from = lastEmpty;
      long readAt = Event.now();
      boolean isEmpty = read(fanotify, round);
      try {
        report(round, from, marked);
        if (Io.await(Duration.ZERO, Io.POLLPRI, mountChanges) != 0) {
          marked.markNewMounts(MountTable.own());
          marked.forgetPaths();
        }
      } catch (ErrnoException | RuntimeException e) {
        sink.fault(e);
        sink.gap(1);
      }
      reportedUntil = isEmpty ? readAt : reportedUntil;
      marked.closeAll();
      processes.tidy(lastEmpty);
      last &= isEmpty;
      if (isEmpty && !last) {
        // A new process ends the wait, since it has to be named before it exits.
        Fd[] changes = Stream.ofNullable(processes.fd()).toArray(Fd[]::new);
        if (Io.await(ROUND, Io.POLLIN, changes) == 0 && round.isEmpty()) {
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

  private void report(List<Notification> round, long from, MarkedFilesystems marked) {
    long readAt = System.nanoTime();
    processes.catchUp();
    Map<Integer, Caller> callers = new HashMap<>();
    Map<String, Integer> writers = new HashMap<>();
    for (Notification each : round) {
      if (each.has(Notification.MODIFY) && each.object() != null) {
        writers.merge(
            each.object(), each.pid(), (one, other) -> one.equals(other) ? one : Event.UNKNOWN);
      }
    }
    for (Notification each : round) {
      String path = pathOf(each, marked);
      if (path != null
          && each.pid() != ownPid
          && realPaths.stream().anyMatch(top -> PathNames.isWithin(path, top))) {
        Caller caller = callers.computeIfAbsent(each.pid(), pid -> callerOf(pid, from, readAt));
        String key = each.object();
        if (each.has(Notification.MODIFY) && key != null && !each.has(Notification.IS_DIRECTORY)) {
          written(key, path, caller, writers.getOrDefault(key, 0) == Event.UNKNOWN, marked);
        }
        for (Operation op : otherOperationsOf(each)) {
          sink.event(
              Event.of(op, path).directory(each.has(Notification.IS_DIRECTORY)),
              Event.now(),
              caller);
        }
      }
    }
  }

  private Caller callerOf(int pid, long from, long to) {
    Attribution process = pid == 0 ? Attribution.NOBODY : processes.attribute(pid, from, to);
    return processes.isServer(pid, process.comm()) ? Caller.UNKNOWN : processes.callerOf(process);
  }

  /** Also keeps the known paths of directories true. */
  private @Nullable String pathOf(Notification notification, MarkedFilesystems marked) {
    String directory =
        notification.directory() == null ? null : marked.pathOf(notification.directory());
    if (directory == null
        && notification.has(Notification.OVERFLOW | Notification.MODIFY)
        && notification.pid() != ownPid) {
      sink.gap(1);
    }
    if (directory == null || directory.isEmpty()) {
      return null;
    }
    String path =
        notification.name().isEmpty() ? directory : PathNames.join(directory, notification.name());
    if (notification.has(Notification.IS_DIRECTORY)) {
      if (notification.has(Notification.MOVED_TO)) {
        marked.forgetPaths();
      } else if (notification.has(Notification.CREATE) && notification.object() != null) {
        marked.created(notification.object(), path);
      }
    }
    return path;
  }

  private static List<Operation> otherOperationsOf(Notification notification) {
    boolean isDirectory = notification.has(Notification.IS_DIRECTORY);
    List<Operation> operations = new ArrayList<>(2);
    BiConsumer<Integer, Operation> addIf =
        (bit, op) -> {
          if (notification.has(bit)) {
            operations.add(op);
          }
        };
    addIf.accept(Notification.OPEN, Operation.OPEN);
    addIf.accept(Notification.ACCESS, isDirectory ? Operation.READDIR : Operation.READ);
    addIf.accept(Notification.CREATE, isDirectory ? Operation.MKDIR : Operation.CREATE);
    addIf.accept(Notification.DELETE, isDirectory ? Operation.RMDIR : Operation.UNLINK);
    addIf.accept(Notification.MOVED_TO, Operation.RENAME);
    // A change of the link count is notified without a name.
    addIf.accept(notification.name().isEmpty() ? 0 : Notification.ATTRIB, Operation.SETATTR);
    return operations;
  }

  private void written(
      String key, String path, Caller caller, boolean isShared, MarkedFilesystems marked) {
    Effect effect;
    try (Fd file = marked.locate(key)) {
      FullStat stat = FullStat.of(file);
      if (stat.stat().isRegular()) {
        effect = growthOf(key, stat, isShared).withDeleted(stat.stat().links() == 0);
      } else if (stat.stat().type() == Stat.S_IFBLK) {
        effect = Effect.NONE;
      } else {
        return;
      }
    } catch (ErrnoException e) {
      effect = Effect.NONE.withDeleted(true);
    }
    sink.event(Event.of(Operation.WRITE, path).effect(effect), Event.now(), caller);
  }

  /**
   * The growth is 0 if an earlier stat has measured the write, and unknown if it does not tell the
   * write's size.
   */
  private Effect growthOf(String key, FullStat stat, boolean isShared) {
    Known file = files.get(key);
    if (file == null) {
      file = new Known();
      file.size =
          stat.born() != null && stat.born().micros() >= forgottenUntil ? 0 : Long.MAX_VALUE;
      files.put(key, file);
      if (files.size() > MAX_FILES) {
        Iterator<Known> oldest = files.values().iterator();
        forgottenUntil = oldest.next().seenAt;
        oldest.remove();
      }
    }
    long growth = stat.stat().size() - file.size;
    boolean isUnchanged = growth == 0 && stat.modified().micros() == file.modified;
    file.size = stat.stat().size();
    file.modified = stat.modified().micros();
    file.seenAt = Event.now();
    file.sharedUntil = isShared ? file.seenAt + SHARED_MICROS : file.sharedUntil;
    // A file that takes far less space than it grew by has got a hole.
    boolean isMeasured =
        isUnchanged || (growth > 0 && growth <= stat.allocated() + stat.blockSize());
    long measured = isMeasured ? growth : Event.UNKNOWN;
    return file.seenAt < file.sharedUntil
        ? Effect.ofGrowth(Event.UNKNOWN, measured)
        : Effect.ofGrowth(measured, Event.UNKNOWN);
  }
}
