package whofs.source.notify;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.holders.OpenItem;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FullStat;
import whofs.linux.Threads;
import whofs.mapping.MappedFile;
import whofs.mapping.MappedStores;
import whofs.process.Callers;
import whofs.process.Proc;
import whofs.process.ProcessStatus;
import whofs.process.ProcessTable;
import whofs.source.EventSink;
import whofs.source.notify.tree.FileSnapshot;
import whofs.source.notify.tree.KnownFile;
import whofs.source.notify.tree.Tree;

/**
 * Finds the watched files that are mapped for writing, so that stores to them are noticed: a
 * periodic search of /proc finds long-lived mappings, and the close that ends it reveals a
 * short-lived one.
 */
final class WatchedMappings {
  private static final Duration SEARCH_PAUSE = Duration.ofSeconds(1);
  private static final Duration LONGEST_PAUSE = Duration.ofSeconds(10);

  /** The search sleeps this many times as long as it has worked, within the two limits above. */
  private static final int SLEEP_FACTOR = 50;

  /**
   * Matches anonymous shared memory, which is skipped. It lies in no directory, and each new
   * mapping costs the source's thread a pass over all known files.
   */
  private static final Pattern SHARED_MEMORY =
      Pattern.compile("/(dev/zero|SYSV\\p{XDigit}{8}|memfd:.*) \\(deleted\\)");

  private final Tree tree;
  private final RootDescriptors roots;
  private final Callers callers;
  private final MappedStores stores;
  private final Queue<List<OpenItem>> found = new ConcurrentLinkedQueue<>();

  private record Mapped(RootDescriptors roots, KnownFile file, long device, long inode)
      implements MappedFile {
    @Override
    public boolean isOnDevice(long other) {
      return other == device;
    }

    @Override
    public Fd open() throws ErrnoException {
      try (Fd located = roots.locate(file.dentry())) {
        if (located.stat().inode() != inode) {
          throw new ErrnoException(Errno.ESTALE);
        }
        return located.share();
      }
    }

    @Override
    public @Nullable String pathToLog() {
      return file.dentry().path();
    }
  }

  WatchedMappings(Tree tree, RootDescriptors roots, ProcessTable processes, EventSink sink) {
    this.tree = tree;
    this.roots = roots;
    this.callers = new Callers(processes);
    this.stores = new MappedStores(callers, sink);
  }

  void start() {
    stores.start();
    Threads.start("whofs-search", this::search);
  }

  void changed(KnownFile file) {
    FileSnapshot snapshot = file.snapshot();
    if (snapshot != null) {
      stores.explain(snapshot.inode());
    }
  }

  void notificationsLost() {
    stores.explainAll();
  }

  /**
   * Checks for a store when a writer closes a file. {@code before} is the file's state as far as
   * notifications account for it.
   */
  void closed(KnownFile file, FileSnapshot before, Caller closer) {
    FileSnapshot now = file.snapshot();
    if (now != null
        && now.inode() == before.inode()
        && (now.modified() != before.modified() || stores.find(now.inode()) != null)) {
      track(file, before, closer);
    }
  }

  /** Starts tracking the known files among the mappings that the search thread has found. */
  void catchUp() {
    for (List<OpenItem> mappings = found.poll(); mappings != null; mappings = found.poll()) {
      Map<Long, List<OpenItem>> byInode =
          mappings.stream().collect(Collectors.groupingBy(item -> item.stat().inode()));
      tree.files().forEach(file -> trackIfMapped(file, byInode));
    }
  }

  void stop() {
    stores.stop();
  }

  private void trackIfMapped(KnownFile file, Map<Long, List<OpenItem>> byInode) {
    FileSnapshot snapshot = file.snapshot();
    if (snapshot == null) {
      return;
    }
    for (OpenItem item : byInode.getOrDefault(snapshot.inode(), List.of())) {
      ProcessStatus status = ProcessStatus.of(item.pid());
      if (status != null
          && (item.stat().device() == snapshot.device()
              || item.link().equals(file.dentry().path()))) {
        track(file, snapshot, callers.identify(item.pid(), status.uid(), status.gid()));
      }
    }
  }

  private void track(KnownFile file, FileSnapshot since, Caller process) {
    Mapped mapped = new Mapped(roots, file, since.device(), since.inode());
    try (Fd located = mapped.open()) {
      long seconds = Math.floorDiv(since.modified(), 1_000_000_000);
      int nanos = Math.floorMod(since.modified(), 1_000_000_000);
      stores.opened(mapped, new FullStat.Time(seconds, nanos), process);
      stores.closed(since.inode(), located, process);
    } catch (ErrnoException e) {
      // The file has been deleted or replaced.
    }
  }

  private void search() {
    Set<OpenItem> known = Set.of();
    while (true) {
      long start = System.nanoTime();
      Set<OpenItem> now =
          Proc.pids().stream()
              .flatMap(pid -> OpenItem.writableMappingsOf(pid).stream())
              .filter(item -> !SHARED_MEMORY.matcher(item.link()).matches())
              .collect(Collectors.toSet());
      List<OpenItem> added = new ArrayList<>(now);
      added.removeAll(known);
      if (!added.isEmpty()) {
        found.add(added);
      }
      known = now;
      callers.forgetIdle();
      long sleep = Math.max(SEARCH_PAUSE.toNanos(), SLEEP_FACTOR * (System.nanoTime() - start));
      Threads.pause(Duration.ofNanos(Math.min(sleep, LONGEST_PAUSE.toNanos())));
    }
  }
}
