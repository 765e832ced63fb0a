package whofs.watch.naming;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import whofs.holders.OpenItem;
import whofs.linux.CachedStat;
import whofs.linux.Directories;
import whofs.linux.ErrnoException;
import whofs.linux.Notification;
import whofs.linux.Stat;
import whofs.process.Proc;

/**
 * Names the last writer of a file from /proc alone, where the evidence leaves no doubt: one visible
 * process has it open for writing, that process has itself written, the size has changed, and its
 * descriptor stands at the very end of the file, where anyone else's append would have left it
 * behind.
 */
public final class SoleWriter implements ProcessNamer {
  private static final int MAX_FILES = 10_000;

  /** Searching /proc may take this share of the time, so that no event is lost to it. */
  private static final int SEARCH_SHARE = 4;

  private static final long SEARCH_BURST = TimeUnit.MILLISECONDS.toNanos(500);

  /** By inode, for files that had a visible writer. An unchanged size means a write in place. */
  private final Map<Long, Long> lastSizes = new HashMap<>();

  private long searchDebtUntil = System.nanoTime();

  public SoleWriter(Set<Long> devices) {
    for (int pid : Proc.pids()) {
      try {
        OpenItem.descriptorsOf(pid, devices)
            .forEach(item -> lastSizes.put(item.stat().inode(), item.stat().size()));
      } catch (ErrnoException e) {
        // Another user's.
      }
    }
  }

  /** inotify does not say who acted. */
  @Override
  public Sighting sight(Notification notification, long from, long to) {
    return Sighting.NOBODY;
  }

  @Override
  public Sighting settle(
      Notification notification,
      Sighting first,
      Supplier<@Nullable String> path,
      BooleanSupplier closedSince) {
    if (!notification.has(Notification.MODIFY)) {
      return first;
    }
    String written = path.get();
    long start = System.nanoTime();
    if (written == null || searchDebtUntil - start > SEARCH_BURST) {
      return Sighting.NOBODY;
    }
    Sighting writer = search(written);
    // If a writer has closed the file since, it may have been that one.
    boolean doubtful = closedSince.getAsBoolean();
    searchDebtUntil = Math.max(searchDebtUntil, start) + SEARCH_SHARE * (System.nanoTime() - start);
    return doubtful ? Sighting.NOBODY : writer;
  }

  private Sighting search(String path) {
    Stat file;
    try {
      file = CachedStat.of(path).stat();
    } catch (ErrnoException e) {
      return Sighting.NOBODY;
    }
    List<OpenItem> writers = new ArrayList<>();
    for (int pid : Proc.pids()) {
      writers.addAll(writingDescriptors(pid, file));
    }
    if (writers.isEmpty()
        || (lastSizes.size() >= MAX_FILES && !lastSizes.containsKey(file.inode()))) {
      return Sighting.NOBODY;
    }
    Long sizeBefore = lastSizes.put(file.inode(), file.size());
    boolean resized = sizeBefore == null || sizeBefore != file.size();
    boolean sole = resized && writers.stream().map(OpenItem::pid).distinct().count() == 1;
    return sole && writers.stream().anyMatch(SoleWriter::standsAtEnd)
        ? Sighting.now(writers.get(0).pid())
        : Sighting.NOBODY;
  }

  private static List<OpenItem> writingDescriptors(int pid, Stat file) {
    try {
      List<OpenItem> items =
          OpenItem.descriptorsOf(pid, Set.of(file.device())).stream()
              .filter(item -> item.stat().isSameFile(file) && item.access().endsWith("w"))
              .toList();
      return items.isEmpty() || hasWritten(pid) ? items : List.of();
    } catch (ErrnoException e) {
      return List.of();
    }
  }

  /** Thread by thread, since the process's own total includes its dead children's. */
  private static boolean hasWritten(int pid) throws ErrnoException {
    for (Directories.Entry thread : Directories.list(Proc.path(pid, "task"))) {
      String io = Proc.read(pid, "task/" + thread.name() + "/io");
      if (io == null || !Proc.field(io, "wchar").equals("0")) {
        return true;
      }
    }
    return false;
  }

  private static boolean standsAtEnd(OpenItem item) {
    String info = Proc.read(item.pid(), "fdinfo/" + item.role());
    try {
      long size = CachedStat.of(Proc.path(item.pid(), "fd/" + item.role())).stat().size();
      return info != null && size > 0 && Proc.field("\n" + info, "pos").equals(Long.toString(size));
    } catch (ErrnoException e) {
      return false;
    }
  }
}
