package whofs.report;

/**
 * The time that a report spans, cut into at most {@link #SLOTS} equal slots. The span is not known
 * in advance, so slots double in length as it grows, and counts are folded to match.
 */
final class Timeline {
  static final int SLOTS = 10;

  /** About a millisecond, which is all that a text log resolves. */
  private static final int FINEST_SHIFT = 10;

  long first = Long.MAX_VALUE;
  long last = Long.MIN_VALUE;

  /** A slot is 2^shift microseconds long. */
  int shift = FINEST_SHIFT;

  void include(long micros) {
    first = Math.min(first, micros);
    last = Math.max(last, micros);
    while (slots() > SLOTS) {
      shift++;
    }
  }

  long slotOf(long micros) {
    return micros >> shift;
  }

  long slots() {
    return slotOf(last) - slotOf(first) + 1;
  }
}
