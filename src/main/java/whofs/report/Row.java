package whofs.report;

import org.jspecify.annotations.Nullable;
import whofs.report.Timeline.Activity;
import whofs.text.Amounts;
import whofs.totals.Pids;
import whofs.totals.Totals;

/** What one program did to one file. */
final class Row {
  final RowKey key;
  final Totals totals = new Totals();
  final Pids pids = new Pids();
  final Activity activity = new Activity();

  /**
   * Whether some event came from another host, whose uids must not be looked up in this host's user
   * database.
   */
  boolean remote;

  /** Null unless the logs are followed and the row has had a recent write. */
  @Nullable Rate rate;

  Row(RowKey key) {
    this.key = key;
  }

  static int rank(Row a, Row b) {
    int order = Totals.rank(a.totals, b.totals);
    return order != 0 ? order : a.key.compareTo(b.key);
  }

  /** The bytes that one row has written in each of the last few seconds. */
  static final class Rate {
    static final int SECONDS = 10;
    private static final long MICROS = 1_000_000;

    /** A ring buffer indexed by second, with one extra slot for the current, incomplete second. */
    private final long[] bytes = new long[SECONDS + 1];

    private final long firstSecond;
    private long lastSecond;

    Rate(long micros) {
      firstSecond = micros / MICROS;
      lastSecond = firstSecond;
    }

    void add(long micros, long more) {
      long second = micros / MICROS;
      for (long each = Math.max(lastSecond + 1, second - SECONDS); each <= second; each++) {
        bytes[slot(each)] = 0;
      }
      lastSecond = Math.max(lastSecond, second);
      if (lastSecond - second <= SECONDS) {
        bytes[slot(second)] = Amounts.sum(bytes[slot(second)], more);
      }
    }

    /**
     * The mean over the last {@link #SECONDS} complete seconds. During the row's first second,
     * returns all bytes so far.
     */
    long perSecond(long now) {
      long end = Math.max(now / MICROS, firstSecond + 1);
      long start = Math.max(end - SECONDS, firstSecond);
      long sum = 0;
      for (long second = Math.max(start, lastSecond - SECONDS);
          second < end && second <= lastSecond;
          second++) {
        sum = Amounts.sum(sum, bytes[slot(second)]);
      }
      return sum / Math.max(1, end - start);
    }

    private int slot(long second) {
      return Math.floorMod(second, bytes.length);
    }
  }
}
