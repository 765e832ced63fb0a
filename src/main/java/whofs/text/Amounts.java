package whofs.text;

import java.util.Locale;

/** Numbers as people read them. Units are decimal: a kB is 1,000 bytes. */
public final class Amounts {
  private static final String PREFIXES = "kMGTPE";

  private Amounts() {}

  /** {@code 812 B}, {@code 4.2 MB}, {@code 42 MB}. */
  public static String bytes(long bytes) {
    return bytes < 1000 ? bytes + " B" : scaled(bytes, " ") + "B";
  }

  /** {@code 1,203}. */
  public static String count(long count) {
    StringBuilder digits = new StringBuilder().append(count);
    for (int at = digits.length() - 3; at > 0; at -= 3) {
      digits.insert(at, ',');
    }
    return digits.toString();
  }

  /** {@code 1 write}, {@code 1,203 writes}. */
  public static String count(long count, String noun) {
    return count(count) + " " + noun + (count == 1 ? "" : "s");
  }

  /** Five columns at most: {@code 9,999}, {@code 12k}, {@code 4.2M}. */
  public static String shortCount(long count) {
    return count < 10_000 ? count(count) : scaled(count, "");
  }

  /**
   * Adds two non-negative numbers, saturating at Long.MAX_VALUE, since a log may claim any size.
   */
  public static long sum(long a, long b) {
    long sum = a + b;
    return sum < 0 ? Long.MAX_VALUE : sum;
  }

  private static String scaled(long number, String gap) {
    double value = number / 1000.0;
    int prefix = 0;
    while (value >= 999.5) {
      value /= 1000;
      prefix++;
    }
    return digits(value) + gap + PREFIXES.charAt(prefix);
  }

  /** {@code 80 us}, {@code 2.4 ms}, {@code 140 ms}, {@code 7.0 s}. */
  public static String duration(long micros) {
    if (micros < 1000) {
      return micros + " us";
    }
    return micros < 999_500 ? digits(micros / 1e3) + " ms" : digits(micros / 1e6) + " s";
  }

  private static String digits(double value) {
    return value < 9.95
        ? String.format(Locale.ROOT, "%.1f", value)
        : Long.toString(Math.round(value));
  }
}
