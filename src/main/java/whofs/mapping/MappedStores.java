package whofs.mapping;

import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Via;
import whofs.holders.OpenItem;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FullStat;
import whofs.linux.ThreadCredentials;
import whofs.linux.Threads;
import whofs.process.Callers;
import whofs.process.Proc;
import whofs.process.ProcessStatus;
import whofs.source.EventSink;

/**
 * Runs a thread that polls the mtime of the files which may be mapped for writing, and logs a write
 * for each store that it detects.
 */
public final class MappedStores {
  private static final Duration POLL_INTERVAL = Duration.ofMillis(100);

  /** The notification of an ordinary write arrives within this time. */
  private static final Duration NOTIFICATION_DELAY = Duration.ofMillis(100);

  /** How often /proc is searched for mappings when no store needs to be attributed. */
  private static final Duration SEARCH_INTERVAL = Duration.ofSeconds(1);

  /** The thread sleeps at least this many times as long as it has worked. */
  private static final int SLEEP_FACTOR = 10;

  private static final Duration STOP_TIMEOUT = Duration.ofMillis(400);

  private final Map<Long, TrackedFile> byInode = new ConcurrentHashMap<>();
  private final Callers callers;
  private final EventSink sink;
  private final CountDownLatch stopping = new CountDownLatch(1);
  private final CountDownLatch stopped = new CountDownLatch(1);
  private volatile @Nullable Thread thread;
  private volatile boolean idle;
  private long searchedAt = System.nanoTime();

  public MappedStores(Callers callers, EventSink sink) {
    this.callers = callers;
    this.sink = sink.through(Via.MAPPING);
  }

  public void start() {
    thread = Threads.start("whofs-mappings", this::run);
  }

  /**
   * Starts tracking a file that a process has opened with O_RDWR, which mmap(2) requires for a
   * writable shared mapping.
   */
  public void opened(MappedFile file, FullStat.Time modified, Caller opener) {
    byInode.compute(
        file.inode(),
        (inode, known) -> {
          TrackedFile tracked =
              known != null && known.file.equals(file) ? known : new TrackedFile(file, modified);
          tracked.openedBy(opener);
          return tracked;
        });
    if (idle) {
      LockSupport.unpark(thread);
    }
  }

  public void closed(long inode, Fd descriptor, Caller opener) {
    TrackedFile tracked = byInode.get(inode);
    if (tracked != null) {
      tracked.closedBy(opener, descriptor);
    }
  }

  /** Returns the tracked file, or null if nobody can have this inode mapped for writing. */
  public @Nullable TrackedFile find(long inode) {
    return byInode.isEmpty() ? null : byInode.get(inode);
  }

  public boolean isEmpty() {
    return byInode.isEmpty();
  }

  /** Records that a notification has reported a change, which accounts for the file's new mtime. */
  public void explain(long inode) {
    TrackedFile tracked = byInode.get(inode);
    if (tracked != null) {
      tracked.explain();
    }
  }

  /** Treats every new mtime as accounted for. Call it when notifications have been lost. */
  public void explainAll() {
    byInode.values().forEach(TrackedFile::explain);
  }

  /** Logs the stores so far, and ends. */
  public void stop() {
    stopping.countDown();
    LockSupport.unpark(thread);
    if (!Threads.await(stopped, STOP_TIMEOUT)
        && byInode.values().stream().anyMatch(TrackedFile::hasPendingChange)) {
      sink.gap(1);
    }
  }

  private void run() {
    ThreadCredentials.takeOver();
    Duration sleep = POLL_INTERVAL;
    while (!Threads.await(stopping, sleep)) {
      idle = true;
      if (byInode.isEmpty() && stopping.getCount() > 0) {
        LockSupport.park();
      }
      idle = false;
      long start = System.nanoTime();
      pollAll(start - searchedAt > SEARCH_INTERVAL.toNanos());
      logStores();
      sleep =
          Duration.ofNanos(
              Math.max(POLL_INTERVAL.toNanos(), SLEEP_FACTOR * (System.nanoTime() - start)));
    }
    pollAll(false);
    if (byInode.values().stream().anyMatch(TrackedFile::hasPendingChange)) {
      Threads.pause(NOTIFICATION_DELAY);
    }
    logStores();
    stopped.countDown();
  }

  private void pollAll(boolean isSearchDue) {
    boolean search = false;
    for (TrackedFile tracked : byInode.values()) {
      checkMtime(tracked);
      search |=
          (tracked.hasPendingChange() && tracked.needsAttribution(tracked.file.pathToLog() != null))
              || (isSearchDue && tracked.hasCandidates());
    }
    if (search) {
      searchedAt = System.nanoTime();
      Map<TrackedFile, List<Caller>> mappers = findMappers();
      for (TrackedFile tracked : byInode.values()) {
        checkMtime(tracked);
        tracked.mappedBy(mappers.getOrDefault(tracked, List.of()), searchedAt);
      }
    }
  }

  private void checkMtime(TrackedFile tracked) {
    try (Fd descriptor = tracked.file.open()) {
      tracked.poll(descriptor);
    } catch (ErrnoException e) {
      // The file is gone, and the next search will find no mapping of it.
    }
  }

  private Map<TrackedFile, List<Caller>> findMappers() {
    Map<TrackedFile, List<Caller>> mappers = new HashMap<>();
    for (int pid : Proc.pids()) {
      for (OpenItem mapping : OpenItem.writableMappingsOf(pid)) {
        TrackedFile tracked = byInode.get(mapping.stat().inode());
        if (tracked != null
            && (tracked.file.isOnDevice(mapping.stat().device())
                || mapping.link().equals(tracked.file.pathToLog()))) {
          mappers.computeIfAbsent(tracked, unused -> new ArrayList<>()).add(identify(pid));
        }
      }
    }
    return mappers;
  }

  private Caller identify(int pid) {
    ProcessStatus status = ProcessStatus.of(pid);
    return status == null ? Caller.UNKNOWN : callers.identify(pid, status.uid(), status.gid());
  }

  private void logStores() {
    long noticedBefore = System.nanoTime() - NOTIFICATION_DELAY.toNanos();
    for (TrackedFile tracked : byInode.values()) {
      Caller by = tracked.takeStore(noticedBefore);
      String path = by == null ? null : tracked.file.pathToLog();
      if (by != null && path != null) {
        // Which thread made the store is not known.
        Caller process =
            new Caller(by.pid(), Event.UNKNOWN, by.comm(), by.uid(), by.gid(), by.identity());
        sink.event(Event.of(Operation.WRITE, path), Event.now(), process);
      }
      byInode.computeIfPresent(
          tracked.file.inode(), (inode, known) -> known.isUnused() ? null : known);
    }
  }
}
