package whofs.mapping;

import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FullStat;

/**
 * Tracks one file's mtime, and the processes that could have changed it. A change of mtime that no
 * known operation explains is a store to a mapping. The store is attributed to a process only if
 * that process is the sole candidate.
 */
public final class TrackedFile {
  /** Limits the stat calls around writes between two polls, so that a busy writer is not slowed. */
  private static final int STATS_PER_POLL = 8;

  final MappedFile file;

  /** The processes that have the file open with O_RDWR, once for each open. */
  private final List<Caller> openers = new ArrayList<>();

  /**
   * By pid, the processes that have closed the file or were seen to map it, and may have stored.
   */
  private final Map<Integer, Caller> candidates = new HashMap<>();

  private FullStat.Time modified;
  private long checkedAt = System.nanoTime();
  private long explainedAt = checkedAt - 1;
  private long closedAt = checkedAt;
  private int statsLeft = STATS_PER_POLL;
  private int changesUnderWay;

  /** A known operation has changed the mtime since the last stat. */
  private boolean hasKnownChange;

  private @Nullable MtimeChange pending;

  /** The search of /proc found no process for the pending change, but a close may yet name one. */
  private boolean foundNobody;

  /** The mtime changed between two stats. {@code by} is null until /proc has been searched. */
  private record MtimeChange(long after, long noticedAt, @Nullable Caller by) {}

  TrackedFile(MappedFile file, FullStat.Time modified) {
    this.file = file;
    this.modified = modified;
  }

  /** Call this before a change that is logged as its own event, and {@link #endChange} after it. */
  public synchronized void beginChange(Fd descriptor) {
    if (statsLeft-- > 0) {
      checkMtime(descriptor);
    }
    changesUnderWay++;
  }

  public synchronized void endChange(Fd descriptor) {
    changesUnderWay--;
    hasKnownChange = true;
    if (statsLeft >= 0) {
      checkMtime(descriptor);
    }
  }

  /** Takes the current mtime as the baseline, for known changes that began before tracking did. */
  public synchronized void resetBaseline(Fd descriptor) {
    pending = null;
    hasKnownChange = true;
    checkMtime(descriptor);
  }

  /** Records that a notification has just reported a change, which happened some time before. */
  synchronized void explain() {
    explainedAt = System.nanoTime();
  }

  synchronized void openedBy(Caller opener) {
    openers.add(opener);
  }

  /** Makes the closing process a candidate, since a mapping outlasts its descriptor. */
  synchronized void closedBy(Caller opener, Fd descriptor) {
    checkMtime(descriptor);
    openers.remove(opener);
    candidates.put(opener.pid(), opener);
    closedAt = System.nanoTime();
    if (pending != null && foundNobody) {
      pending = new MtimeChange(pending.after(), pending.noticedAt(), null);
    }
  }

  synchronized void poll(Fd descriptor) {
    statsLeft = STATS_PER_POLL;
    checkMtime(descriptor);
  }

  private void checkMtime(Fd descriptor) {
    if (changesUnderWay > 0) {
      return;
    }
    long start = System.nanoTime();
    try {
      FullStat.Time now = FullStat.of(descriptor).modified();
      if (!now.is(modified) && !hasKnownChange && pending == null) {
        pending = new MtimeChange(checkedAt, System.nanoTime(), null);
      }
      modified = now;
      hasKnownChange = false;
      checkedAt = start;
    } catch (ErrnoException e) {
      // The next stat will cover this interval too.
    }
  }

  synchronized boolean hasPendingChange() {
    return pending != null;
  }

  /**
   * Whether the pending change needs a search of /proc for its process. A change that would not be
   * logged, or that a notification has explained, is dropped.
   */
  synchronized boolean needsAttribution(boolean isWanted) {
    if (pending != null && (!isWanted || explainedAt - pending.after() >= 0)) {
      pending = null;
    }
    return pending != null && pending.by() == null;
  }

  synchronized boolean hasCandidates() {
    return !candidates.isEmpty();
  }

  /**
   * Records the processes that a search of /proc found mapping the file, and attributes the pending
   * change. The search began at {@code searchedAt}, and the file must have been polled after it.
   */
  synchronized void mappedBy(List<Caller> mappers, long searchedAt) {
    mappers.forEach(mapper -> candidates.put(mapper.pid(), mapper));
    if (pending != null && pending.by() == null) {
      if (pending.noticedAt() - searchedAt > 0) {
        return;
      }
      pending =
          new MtimeChange(pending.after(), pending.noticedAt(), soleProcessOf(candidates.values()));
      foundNobody = candidates.isEmpty();
    }
    if (closedAt - searchedAt < 0) {
      candidates.values().retainAll(mappers);
    }
  }

  /**
   * Removes the pending change if it is attributed and was noticed before the given time. Returns
   * the process that stored, or null if there is no such change or a notification explains it.
   */
  synchronized @Nullable Caller takeStore(long noticedBefore) {
    MtimeChange last = pending;
    if (last == null || last.by() == null || last.noticedAt() - noticedBefore > 0) {
      return null;
    }
    pending = null;
    return explainedAt - last.after() >= 0 ? null : last.by();
  }

  synchronized boolean isUnused() {
    return openers.isEmpty() && candidates.isEmpty() && pending == null;
  }

  private static Caller soleProcessOf(Collection<Caller> callers) {
    return callers.stream().map(Caller::pid).distinct().count() == 1
        ? callers.iterator().next()
        : Caller.UNKNOWN;
  }
}
