package whofs.source.notify;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import whofs.holders.OpenItem;
import whofs.linux.CachedStat;
import whofs.linux.ErrnoException;
import whofs.linux.Stat;
import whofs.process.Attribution;
import whofs.process.Proc;
import whofs.process.ProcessStatus;

/**
 * Identifies a file's last writer from /proc alone, for inotify, which reports no pid. It names a
 * process only if all of these hold. It is the only visible process with the file open for writing.
 * It has itself written at least as much as the file grew, and its children have written nothing.
 * Its file offset is at the very end of the file; after another process's append the offset would
 * lie before the end.
 */
final class SoleWriter {
  private static final int MAX_FILES = 10_000;

  /** Searching /proc may take one part in this many of the time, so that no event is lost to it. */
  private static final int SEARCH_SHARE = 4;

  private static final long SEARCH_BURST = TimeUnit.MILLISECONDS.toNanos(500);

  /**
   * By inode, the last size of each file that had a visible writer. An unchanged size means a write
   * in place.
   */
  private final Map<Long, Long> lastSizes = new HashMap<>();

  /** By pid, how much each process with an open file had written at the last search. */
  private final Map<Integer, WriteCounts> lastCounts = new HashMap<>();

  private long searchDebtUntil = System.nanoTime();

  /**
   * Records the sizes and write counts for the files that are open on these devices, so that the
   * first write to each can be attributed too.
   */
  void start(Set<Long> devices) {
    for (int pid : Proc.pids()) {
      try {
        for (OpenItem item : OpenItem.descriptorsOf(pid, devices::contains)) {
          lastSizes.put(item.stat().inode(), item.stat().size());
          lastCounts.computeIfAbsent(pid, WriteCounts::of);
        }
      } catch (ErrnoException e) {
        // The process is another user's.
      }
    }
  }

  /**
   * Returns the file's writer, or NOBODY. The caller must discard the result if any writer has
   * closed the file since the write.
   */
  Attribution writerOf(String path) {
    long start = System.nanoTime();
    if (searchDebtUntil - start > SEARCH_BURST) {
      return Attribution.NOBODY;
    }
    Attribution writer = search(path);
    searchDebtUntil = Math.max(searchDebtUntil, start) + SEARCH_SHARE * (System.nanoTime() - start);
    return writer;
  }

  private Attribution search(String path) {
    Stat file;
    try {
      file = CachedStat.of(path).stat();
    } catch (ErrnoException e) {
      return Attribution.NOBODY;
    }
    List<OpenItem> writers = new ArrayList<>();
    for (int pid : Proc.pids()) {
      writers.addAll(writingDescriptors(pid, file));
    }
    if (writers.isEmpty()
        || (lastSizes.size() >= MAX_FILES && !lastSizes.containsKey(file.inode()))) {
      return Attribution.NOBODY;
    }
    Long sizeBefore = lastSizes.put(file.inode(), file.size());
    boolean resized = sizeBefore == null || sizeBefore != file.size();
    if (!resized || writers.stream().map(OpenItem::pid).distinct().count() != 1) {
      return Attribution.NOBODY;
    }
    int pid = writers.get(0).pid();
    if (lastCounts.size() >= MAX_FILES) {
      lastCounts.clear();
    }
    WriteCounts now = WriteCounts.of(pid);
    WriteCounts before = Objects.requireNonNullElse(lastCounts.put(pid, now), WriteCounts.NONE);
    long growth = sizeBefore == null ? 1 : file.size() - sizeBefore;
    return now.accountsFor(growth, before) && writers.stream().anyMatch(SoleWriter::isAtEndOfFile)
        ? Attribution.now(pid)
        : Attribution.NOBODY;
  }

  private static List<OpenItem> writingDescriptors(int pid, Stat file) {
    try {
      List<OpenItem> items =
          OpenItem.descriptorsOf(pid, device -> device == file.device()).stream()
              .filter(item -> item.stat().isSameFile(file) && item.access().endsWith("w"))
              .toList();
      return items.isEmpty() || WriteCounts.byThreadsOf(pid) != 0 ? items : List.of();
    } catch (ErrnoException e) {
      return List.of();
    }
  }

  private static boolean isAtEndOfFile(OpenItem item) {
    String info = Proc.read(item.pid(), "fdinfo/" + item.role());
    try {
      long size = CachedStat.of(Proc.path(item.pid(), "fd/" + item.role())).stat().size();
      return info != null && size > 0 && Proc.field(info, "pos").equals(Long.toString(size));
    } catch (ErrnoException e) {
      return false;
    }
  }

  /**
   * How many bytes a process has written to any file (wchar in /proc/PID/io). Children are counted
   * because a child that shares a descriptor also moves its offset.
   *
   * @param own by its living threads
   * @param children by its children, living or not, and by threads that have ended
   */
  private record WriteCounts(long own, long children) {
    static final WriteCounts NONE = new WriteCounts(0, 0);

    static WriteCounts of(int pid) {
      long living = 0;
      for (int other : Proc.pids()) {
        ProcessStatus status = ProcessStatus.of(other);
        if (status != null && status.parentPid() == pid) {
          long count = Proc.ioCounter(other, "io", "wchar");
          // A child that has ended, or is another user's, may have written anything. Adding the
          // time makes two counts differ.
          living += count < 0 ? System.nanoTime() : count;
        }
      }
      // A child that is reaped meanwhile is counted twice rather than not at all.
      long own = byThreadsOf(pid);
      return new WriteCounts(
          own, living + Math.max(0, Proc.ioCounter(pid, "io", "wchar") - byThreadsOf(pid)));
    }

    /**
     * The bytes that the process's living threads have written; negative if /proc does not show
     * them.
     */
    static long byThreadsOf(int pid) {
      return Proc.threads(pid).stream()
          .mapToLong(thread -> Proc.ioCounter(pid, "task/" + thread + "/io", "wchar"))
          .reduce(Long::sum)
          .orElse(-1);
    }

    boolean accountsFor(long growth, WriteCounts before) {
      return own - before.own >= Math.max(1, growth) && children == before.children;
    }
  }
}
