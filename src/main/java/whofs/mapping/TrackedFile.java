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
 * The modification time of one file, and who could have moved it. A move that no known change
 * explains is a store. It is put down to a process only if no other is in question.
 */
public final class TrackedFile {
  /** Each look is a system call, which a busy writer should not have to wait for. */
  private static final int STATS_PER_POLL = 8;

  final MappedFile file;

  /** Those who have it open for reading and writing, once for each open. */
  private final List<Caller> openers = new ArrayList<>();

  /** By pid, those who have closed it or were seen to map it, and may have stored since. */
  private final Map<Integer, Caller> candidates = new HashMap<>();

  private FullStat.Time modified;
  private long checkedAt = System.nanoTime();
  private long explainedAt = checkedAt - 1;
  private long closedAt = checkedAt;
  private int statsLeft = STATS_PER_POLL;
  private int changesUnderWay;

  /** A known change has moved the time since the last look. */
  private boolean hasKnownChange;

  private @Nullable MtimeChange pending;

  /** The search for the move's process found none, and a close may be on its way. */
  private boolean foundNobody;

  /** The time moved between two looks. {@code by} is null until the mappings have been read. */
  private record MtimeChange(long after, long noticedAt, @Nullable Caller by) {}

  TrackedFile(MappedFile file, FullStat.Time modified) {
    this.file = file;
    this.modified = modified;
  }

  /** Call it before a change that is logged in its own right, and {@link #endChange} after. */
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

  /** Known changes that began before the file was tracked account for its time so far. */
  public synchronized void startAfresh(Fd descriptor) {
    pending = null;
    hasKnownChange = true;
    checkMtime(descriptor);
  }

  /** A change has been reported, some time after it happened. */
  synchronized void explain() {
    explainedAt = System.nanoTime();
  }

  synchronized void openedBy(Caller opener) {
    openers.add(opener);
  }

  /** A mapping outlasts the descriptor that it was made from. */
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
      // The next look covers this one's time too.
    }
  }

  synchronized boolean hasPendingChange() {
    return pending != null;
  }

  /** Whether a move waits for the mappings to be read. One that needs no name is dropped. */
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
   * Takes those who had it mapped, in a search that began at this time and has been followed by a
   * look.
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

  /** Who stored, once a move that was noticed before this time has stayed unexplained. */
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
