package whofs.report;

/**
 * The time that a report spans, cut into at most {@link #SLOTS} equal slots. The span is not known
 * in advance, so slots double in length as it grows, and counts are folded to match.
 */
final class Timeline {
  static final int SLOTS = 10;

  /** About a millisecond, which is all that a text log resolves. */
  private static final int FINEST_SHIFT = 10;

  private long first = Long.MAX_VALUE;
  private long last = Long.MIN_VALUE;
  private int shift = FINEST_SHIFT;

  void include(long micros) {
    first = Math.min(first, micros);
    last = Math.max(last, micros);
    while (slots() > SLOTS) {
      shift++;
    }
  }

  long first() {
    return first;
  }

  long last() {
    return last;
  }

  /** A slot is two to this power microseconds long. */
  int shift() {
    return shift;
  }

  long slotOf(long micros) {
    return micros >> shift;
  }

  long slots() {
    return slotOf(last) - slotOf(first) + 1;
  }
}
