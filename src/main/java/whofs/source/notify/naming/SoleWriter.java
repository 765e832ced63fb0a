package whofs.source.notify.naming;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import whofs.holders.OpenItem;
import whofs.linux.CachedStat;
import whofs.linux.ErrnoException;
import whofs.linux.Notification;
import whofs.linux.Stat;
import whofs.process.Proc;

/**
 * Names the last writer of a file from /proc alone, where the evidence leaves no doubt: one visible
 * process has it open for writing, that process has itself written as much as the file grew while
 * no child of its has, and its descriptor stands at the very end of the file, where anyone else's
 * append would have left it behind.
 */
public final class SoleWriter implements Attributor {
  private static final int MAX_FILES = 10_000;

  /** Searching /proc may take this share of the time, so that no event is lost to it. */
  private static final int SEARCH_SHARE = 4;

  private static final long SEARCH_BURST = TimeUnit.MILLISECONDS.toNanos(500);

  /** By inode, for files that had a visible writer. An unchanged size means a write in place. */
  private final Map<Long, Long> lastSizes = new HashMap<>();

  /** By pid, what each holder had written at the last look. */
  private final Map<Integer, WriteCounts> lastCounts = new HashMap<>();

  private long searchDebtUntil = System.nanoTime();

  public SoleWriter(Set<Long> devices) {
    for (int pid : devices.isEmpty() ? List.<Integer>of() : Proc.pids()) {
      try {
        OpenItem.descriptorsOf(pid, devices::contains)
            .forEach(
                item -> {
                  lastSizes.put(item.stat().inode(), item.stat().size());
                  lastCounts.computeIfAbsent(pid, WriteCounts::of);
                });
      } catch (ErrnoException e) {
        // Another user's.
      }
    }
  }

  /** inotify does not say who acted. */
  @Override
  public Attribution attribute(Notification notification, long from, long to) {
    return Attribution.NOBODY;
  }

  @Override
  public Attribution confirm(
      Notification notification,
      Attribution first,
      Supplier<@Nullable String> path,
      BooleanSupplier closedSince) {
    if (!notification.has(Notification.MODIFY)) {
      return first;
    }
    String written = path.get();
    long start = System.nanoTime();
    if (written == null || searchDebtUntil - start > SEARCH_BURST) {
      return Attribution.NOBODY;
    }
    Attribution writer = search(written);
    // If a writer has closed the file since, it may have been that one.
    boolean doubtful = closedSince.getAsBoolean();
    searchDebtUntil = Math.max(searchDebtUntil, start) + SEARCH_SHARE * (System.nanoTime() - start);
    return doubtful ? Attribution.NOBODY : writer;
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
    boolean sole = resized && writers.stream().map(OpenItem::pid).distinct().count() == 1;
    if (!sole) {
      return Attribution.NOBODY;
    }
    int pid = writers.get(0).pid();
    if (lastCounts.size() >= MAX_FILES) {
      lastCounts.clear();
    }
    WriteCounts now = WriteCounts.of(pid);
    WriteCounts before = Objects.requireNonNullElse(lastCounts.put(pid, now), WriteCounts.NONE);
    long growth = sizeBefore == null ? 1 : file.size() - sizeBefore;
    return now.accountsFor(growth, before) && writers.stream().anyMatch(SoleWriter::standsAtEnd)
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

  private static boolean standsAtEnd(OpenItem item) {
    String info = Proc.read(item.pid(), "fdinfo/" + item.role());
    try {
      long size = CachedStat.of(Proc.path(item.pid(), "fd/" + item.role())).stat().size();
      return info != null && size > 0 && Proc.field(info, "pos").equals(Long.toString(size));
    } catch (ErrnoException e) {
      return false;
    }
  }
}
