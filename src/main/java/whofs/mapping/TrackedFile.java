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
  private static final int LOOKS_PER_ROUND = 8;

  final MappedFile file;

  /** Those who have it open for reading and writing, once for each open. */
  private final List<Caller> openers = new ArrayList<>();

  /** By pid, those who have closed it or were seen to map it, and may have stored since. */
  private final Map<Integer, Caller> suspects = new HashMap<>();

  private FullStat.Time modified;
  private long lookedAt = System.nanoTime();
  private long explainedAt = lookedAt - 1;
  private long closedAt = lookedAt;
  private int looksLeft = LOOKS_PER_ROUND;
  private int changesUnderWay;

  /** A known change has moved the time since the last look. */
  private boolean blurred;

  private @Nullable Move move;

  /** The search for the move's process found none, and a close may be on its way. */
  private boolean foundNobody;

  /** The time moved between two looks. {@code by} is null until the mappings have been read. */
  private record Move(long after, long noticedAt, @Nullable Caller by) {}

  TrackedFile(MappedFile file, FullStat.Time modified) {
    this.file = file;
    this.modified = modified;
  }

  /** Call it before a change that is logged in its own right, and {@link #endChange} after. */
  public synchronized void beginChange(Fd descriptor) {
    if (looksLeft-- > 0) {
      look(descriptor);
    }
    changesUnderWay++;
  }

  public synchronized void endChange(Fd descriptor) {
    changesUnderWay--;
    blurred = true;
    if (looksLeft >= 0) {
      look(descriptor);
    }
  }

  /** Known changes that began before the file was tracked account for its time so far. */
  public synchronized void startAfresh(Fd descriptor) {
    move = null;
    blurred = true;
    look(descriptor);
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
    look(descriptor);
    openers.remove(opener);
    suspects.put(opener.pid(), opener);
    closedAt = System.nanoTime();
    if (move != null && foundNobody) {
      move = new Move(move.after(), move.noticedAt(), null);
    }
  }

  synchronized void lookAgain(Fd descriptor) {
    looksLeft = LOOKS_PER_ROUND;
    look(descriptor);
  }

  private void look(Fd descriptor) {
    if (changesUnderWay > 0) {
      return;
    }
    long start = System.nanoTime();
    try {
      FullStat.Time now = FullStat.of(descriptor).modified();
      if (!now.is(modified) && !blurred && move == null) {
        move = new Move(lookedAt, System.nanoTime(), null);
      }
      modified = now;
      blurred = false;
      lookedAt = start;
    } catch (ErrnoException e) {
      // The next look covers this one's time too.
    }
  }

  synchronized boolean hasMoved() {
    return move != null;
  }

  /** Whether a move waits for the mappings to be read. One that needs no name is dropped. */
  synchronized boolean needsName(boolean isWanted) {
    if (move != null && (!isWanted || explainedAt - move.after() >= 0)) {
      move = null;
    }
    return move != null && move.by() == null;
  }

  synchronized boolean hasSuspects() {
    return !suspects.isEmpty();
  }

  /**
   * Takes those who had it mapped, in a search that began at this time and has been followed by a
   * look.
   */
  synchronized void mappedBy(List<Caller> mappers, long searchedAt) {
    mappers.forEach(mapper -> suspects.put(mapper.pid(), mapper));
    if (move != null && move.by() == null) {
      if (move.noticedAt() - searchedAt > 0) {
        return;
      }
      move = new Move(move.after(), move.noticedAt(), soleOf(suspects.values()));
      foundNobody = suspects.isEmpty();
    }
    if (closedAt - searchedAt < 0) {
      suspects.values().retainAll(mappers);
    }
  }

  /** Who stored, once a move that was noticed before this time has stayed unexplained. */
  synchronized @Nullable Caller takeStore(long noticedBefore) {
    Move last = move;
    if (last == null || last.by() == null || last.noticedAt() - noticedBefore > 0) {
      return null;
    }
    move = null;
    return explainedAt - last.after() >= 0 ? null : last.by();
  }

  synchronized boolean isOver() {
    return openers.isEmpty() && suspects.isEmpty() && move == null;
  }

  private static Caller soleOf(Collection<Caller> callers) {
    return callers.stream().map(Caller::pid).distinct().count() == 1
        ? callers.iterator().next()
        : Caller.UNKNOWN;
  }
}
