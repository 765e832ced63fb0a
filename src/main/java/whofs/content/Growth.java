package whofs.content;

import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;

/**
 * The bytes by which a file had grown at one look, and the writes without an offset that can
 * account for them.
 *
 * <p>The kernel notifies of a write after its bytes are in the file. So the bytes at a look can be
 * those of a process whose notification is still to come, and any notification within {@link
 * ContentStage#SETTLE_MICROS} counts too. That doubt is dropped only where each line of this
 * growth, and of the one before, already has a notification of its own.
 *
 * <p>In a burst, each growth can get the late notification of the one before, so that the counts
 * agree although every name is one place off. Doubt therefore lasts until the burst ends.
 */
final class Growth {
  /**
   * Looks that are closer than this belong to one burst. With 1 ms, a busy machine still got wrong
   * names.
   */
  private static final long BURST_MICROS = 5000;

  final long start;
  final long end;

  /**
   * The look has seen every write from before {@code lookBeganAt}, and none from after {@code
   * lookedAt}.
   */
  final long lookBeganAt;

  final long lookedAt;

  /** The first of the bytes. Those that memory had no room for are read when they are needed. */
  final byte[] head;

  /** Where the file had ended before it was found truncated; otherwise {@link Event#UNKNOWN}. */
  final long formerEnd;

  /** The writes with an offset that can lie in it. */
  final NavigableMap<Long, Write> writes;

  final List<Caller> writers = new ArrayList<>();
  @Nullable Write firstNotified;
  boolean isCancelled;

  private final int lines;
  private int notifications;
  private boolean followsDoubt;

  Growth(
      long start,
      long end,
      long lookBeganAt,
      byte[] head,
      long formerEnd,
      NavigableMap<Long, Write> writes) {
    this.start = start;
    this.end = end;
    this.lookBeganAt = lookBeganAt;
    this.lookedAt = Event.now();
    this.head = head;
    this.formerEnd = formerEnd;
    this.writes = writes;
    int count = 0;
    for (int i = 0; i < head.length; i++) {
      count += head[i] == '\n' || i == head.length - 1 ? 1 : 0;
    }
    this.lines = head.length < end - start ? Integer.MAX_VALUE : count;
  }

  /** Call it with the unsettled growth before this one. */
  void follow(Growth earlier) {
    followsDoubt =
        earlier.lines > earlier.notifications
            || (earlier.followsDoubt && lookBeganAt - earlier.lookedAt < BURST_MICROS);
  }

  /** Adds a write that was notified before this look, or that has left no later growth. */
  void addNotified(Write write) {
    notifications++;
    firstNotified = firstNotified == null ? write : firstNotified;
    write.event.caller().addTo(writers);
  }

  /** Adds a write that was notified later, unless it cannot be part of this growth. */
  void addIfInDoubt(Write write) {
    if (lines > notifications || followsDoubt) {
      write.event.caller().addTo(writers);
    }
  }

  /** Call it when events were lost. */
  void admitAnyone() {
    Caller.UNKNOWN.addTo(writers);
  }
}
