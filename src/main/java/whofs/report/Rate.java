package whofs.report;

import whofs.text.Amounts;

/** The bytes that one row has written in each of the last few seconds. */
final class Rate {
  static final int SECONDS = 10;
  private static final long MICROS = 1_000_000;

  /** A ring, with room for the second that is not over yet. */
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

  /** The mean over the last whole seconds, or before there is one, all so far. */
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
