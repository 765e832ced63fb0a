package whofs.report;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;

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

  /**
   * When one row's events happened: the first, the last, and the count in each slot of the
   * timeline.
   */
  static final class Activity {
    long first;
    long last;
    long events;
    private int shift;

    /**
     * Event counts in a ring buffer, indexed by slot. Allocated only once the row spans two slots,
     * which most rows never do.
     */
    private long @Nullable [] ring;

    /** Counts an event. The caller must first pass its time to {@link Timeline#include}. */
    void add(long micros, Timeline timeline) {
      if (events == 0) {
        first = micros;
        last = micros;
      }
      if (ring != null || timeline.slotOf(micros) != timeline.slotOf(first)) {
        ring = ringFor(timeline);
        shift = timeline.shift;
        ring[index(timeline.slotOf(micros))]++;
      }
      first = Math.min(first, micros);
      last = Math.max(last, micros);
      events++;
    }

    /**
     * Draws one character for each slot, scaled to this row's busiest slot. The first character of
     * {@code levels} stands for no events.
     */
    String sparkline(Timeline timeline, String levels) {
      long[] counts = ringFor(timeline);
      long busiest = Arrays.stream(counts).max().orElse(0);
      StringBuilder line = new StringBuilder();
      for (int i = 0; i < timeline.slots(); i++) {
        double share = counts[index(timeline.slotOf(timeline.first) + i)] / (double) busiest;
        line.append(levels.charAt((int) Math.ceil(share * (levels.length() - 1))));
      }
      return line.toString();
    }

    private long[] ringFor(Timeline timeline) {
      if (ring != null && shift == timeline.shift) {
        return ring;
      }
      long[] folded = new long[Timeline.SLOTS];
      if (ring == null) {
        folded[index(timeline.slotOf(first))] = events;
        return folded;
      }
      for (long slot = first >> shift; slot <= last >> shift; slot++) {
        folded[index(timeline.slotOf(slot << shift))] += ring[index(slot)];
      }
      return folded;
    }

    private static int index(long slot) {
      return Math.floorMod(slot, Timeline.SLOTS);
    }
  }
}
