package whofs.cli;

import java.math.BigDecimal;
import java.time.Duration;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import whofs.error.UserError;
import whofs.text.Amounts;
import whofs.text.Escapes;

/** Sizes and durations as people type them. */
final class Quantities {
  private static final String NUMBER = "([0-9]{1,12}(?:\\.[0-9]{1,6})?) ?";
  private static final long MIN_SIZE = 1024;
  private static final Duration MAX_DURATION = Duration.ofDays(3650);
  private static final Pattern DURATION_PART = Pattern.compile("\\G" + NUMBER + "([a-z]+|$) ?");
  private static final Map<String, Long> MILLIS_IN =
      Map.of(
          "ms", 1L,
          "|s|secs?|seconds?", 1000L,
          "m|mins?|minutes?", 60_000L,
          "h|hours?", 3_600_000L,
          "d|days?", 86_400_000L,
          "w|weeks?", 604_800_000L);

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

  /** A time to run for or to wait, which must be more than none and at most ten years. */
  static Duration duration(String text) {
    Duration length = parseDuration(text);
    if (length == null || length.isZero() || length.compareTo(MAX_DURATION) > 0) {
      throw UserError.usage(
          "bad duration '%s'; give one such as 30s, 5m or 1h30m, up to ten years"
              .formatted(Escapes.escape(text)));
    }
    return length;
  }

  /**
   * The one grammar of durations: numbers with units, as in {@code 1h30m}, {@code 1.5h} or {@code
   * 10 minutes}. The last unit may be left out, and is then seconds. Null for any other text.
   */
  static @Nullable Duration parseDuration(String text) {
    String parts = text.strip().toLowerCase(Locale.ROOT);
    Matcher part = DURATION_PART.matcher(parts);
    long millis = 0;
    int end = 0;
    while (part.find()) {
      Optional<Map.Entry<String, Long>> unit =
          MILLIS_IN.entrySet().stream()
              .filter(each -> part.group(2).matches(each.getKey()))
              .findAny();
      if (unit.isEmpty()) {
        return null;
      }
      millis = Amounts.sum(millis, scaled(part.group(1), unit.get().getValue()));
      end = part.end();
    }
    return end > 0 && end == parts.length() ? Duration.ofMillis(millis) : null;
  }

  private static long scaled(String number, long unit) {
    return new BigDecimal(number)
        .multiply(BigDecimal.valueOf(unit))
        .min(BigDecimal.valueOf(Long.MAX_VALUE))
        .longValue();
  }
}
