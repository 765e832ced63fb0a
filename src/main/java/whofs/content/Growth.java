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
 */
final class Growth {
  final long start;
  final long end;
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

  Growth(long start, long end, byte[] head, long formerEnd, NavigableMap<Long, Write> writes) {
    this.start = start;
    this.end = end;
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
    followsDoubt = earlier.lines > earlier.notifications;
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
