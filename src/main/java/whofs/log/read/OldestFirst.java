package whofs.log.read;

import java.io.IOException;
import java.util.ArrayDeque;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;

/**
 * Reverses a log if its first entries show that it is newest first, as from tac or journalctl -r.
 * Any other log is buffered only while those first entries are sampled.
 */
final class OldestFirst {
  static final int MAX_REVERSED = 250_000;
  private static final int ENOUGH_STEPS = 16;
  private static final int MAX_SAMPLE_CHARACTERS = 1 << 20;

  private enum Order {
    UNKNOWN,
    FORWARD,
    BACKWARD
  }

  private final ArrayDeque<LogEntry> held = new ArrayDeque<>();
  private Order order;
  private boolean ended;

  private int forwardSteps;
  private int backwardSteps;

  /**
   * The number of request and result pairs with the result first, minus those with the request
   * first.
   */
  private int backwardPairs;

  private int sampleCharacters;

  /** A followed log grows at its end, so its order is known. */
  OldestFirst(boolean followed) {
    order = followed ? Order.FORWARD : Order.UNKNOWN;
  }

  void add(LogEntry entry) throws IOException {
    if (order == Order.UNKNOWN) {
      sampleOrder(held.peekLast(), entry);
    }
    if (held.size() >= MAX_REVERSED) {
      held.clear();
      throw new IOException(
          "it is newest first, and has over "
              + MAX_REVERSED
              + " lines; pipe it in through 'tac' and name '-'");
    }
    held.add(entry);
  }

  /**
   * Called when a pipe has no data for now. Ends the sampling unless the log looks reversed, so
   * that the entries of a live pipe are not delayed.
   */
  void pause() {
    if (order == Order.UNKNOWN && !held.isEmpty() && !seemsBackward()) {
      order = Order.FORWARD;
    }
  }

  void end() {
    ended = true;
    if (order == Order.UNKNOWN) {
      decide();
    }
  }

  /** The next entry that is ready. */
  @Nullable LogEntry poll() {
    if (order == Order.FORWARD) {
      return held.pollFirst();
    }
    return ended ? held.pollLast() : null;
  }

  boolean isEmpty() {
    return held.isEmpty();
  }

  private void sampleOrder(@Nullable LogEntry before, LogEntry after) {
    if (before != null) {
      long step = after.event().micros() - before.event().micros();
      forwardSteps += step > 0 ? 1 : 0;
      backwardSteps += step < 0 ? 1 : 0;
      backwardPairs +=
          (isSecondLine(after, before) ? 1 : 0) - (isSecondLine(before, after) ? 1 : 0);
    }
    sampleCharacters += after.event().path().length() + LineTimes.SHAPE.length();
    if (sampleCharacters > MAX_SAMPLE_CHARACTERS) {
      backwardPairs = 0;
      decide();
    } else if (forwardSteps + backwardSteps >= ENOUGH_STEPS) {
      decide();
    }
  }

  private void decide() {
    order = seemsBackward() ? Order.BACKWARD : Order.FORWARD;
  }

  /**
   * Whether the sample looks newest first. Backward steps must clearly outnumber forward steps,
   * since concurrent callers leave any log a little out of order. Pairs count only if all times are
   * equal, since a log that was cut after a request also starts with a result.
   */
  private boolean seemsBackward() {
    return forwardSteps + backwardSteps == 0 ? backwardPairs > 0 : backwardSteps > 2 * forwardSteps;
  }

  /**
   * Whether {@code second} is the result line of the request {@code first}. Among lines with the
   * same time, only such a pair shows the order.
   */
  private static boolean isSecondLine(LogEntry first, LogEntry second) {
    Event request = first.event();
    Event result = second.event();
    return first.isUnfinished()
        && result.size() != Event.UNKNOWN
        && result.op() == request.op()
        && result.offset() == request.offset()
        && result.path().equals(request.path());
  }
}
