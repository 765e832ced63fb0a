package whofs.cli;

import java.math.BigDecimal;
import java.time.Duration;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import whofs.error.UserError;
import whofs.text.Escapes;

/** Sizes and durations as people type them. */
final class Quantities {
  private static final String NUMBER = "([0-9]{1,12}(?:\\.[0-9]{1,6})?) ?";
  private static final long MIN_SIZE = 1024;
  private static final Duration MAX_DURATION = Duration.ofDays(3650);

  private Quantities() {}

  /** Bytes, or K, M, G or T as powers of 1024; {@code MB} and {@code MiB} both mean M. */
  static long size(String text) {
    Matcher match =
        Pattern.compile(NUMBER + "(?:([kmgt])i?)?b?").matcher(text.toLowerCase(Locale.ROOT));
    if (match.matches()) {
      int power = match.group(2) == null ? 0 : "kmgt".indexOf(match.group(2)) + 1;
      long bytes = scaled(match.group(1), 1L << (10 * power));
      if (bytes >= MIN_SIZE) {
        return bytes;
      }
    }
    throw UserError.usage(
        "bad size '" + Escapes.escape(text) + "'; give 1K or more, such as 500K or 10M");
  }

  /** Seconds, or parts with the units ms, s, m, h and d, such as {@code 1h30m}. */
  static Duration duration(String text) {
    Matcher part = Pattern.compile("\\G" + NUMBER + "(ms|s|m|h|d|$)").matcher(text);
    Duration total = Duration.ZERO;
    int end = 0;
    while (part.find() && total.compareTo(MAX_DURATION) <= 0) {
      long unit =
          switch (part.group(2)) {
            case "ms" -> 1;
            case "m" -> 60_000;
            case "h" -> 3_600_000;
            case "d" -> 86_400_000;
            default -> 1000;
          };
      total = total.plusMillis(scaled(part.group(1), unit));
      end = part.end();
    }
    if (end < text.length() || total.isZero() || total.compareTo(MAX_DURATION) > 0) {
      throw UserError.usage(
          "bad duration '"
              + Escapes.escape(text)
              + "'; give one such as 30s, 5m or 1h30m, up to ten years");
    }
    return total;
  }

  private static long scaled(String number, long unit) {
    return new BigDecimal(number)
        .multiply(BigDecimal.valueOf(unit))
        .min(BigDecimal.valueOf(Long.MAX_VALUE))
        .longValue();
  }
}
