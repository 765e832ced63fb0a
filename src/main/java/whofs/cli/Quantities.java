package whofs.cli;

import static whofs.text.Escapes.escape;

import java.math.BigDecimal;
import java.time.DateTimeException;
import java.time.Duration;
import java.time.LocalDate;
import java.time.LocalTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import whofs.error.UserError;
import whofs.event.Event;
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

  /** Parses a time limit, which must be above zero and at most ten years. */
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

  /**
   * The time that a value of {@code --since} or {@code --until} names, in microseconds, both ends
   * included. A date is its whole day and a time its whole second.
   */
  record TimeSpan(long first, long last) {
    private static final long SECOND = 1_000_000;
    private static final Pattern CALENDAR =
        Pattern.compile(
            "(?<day>\\d{4}-\\d\\d-\\d\\d|today|yesterday)?[ t]?"
                + "(?:(?<hour>\\d\\d?):(?<minute>\\d\\d)"
                + "(?::(?<second>\\d\\d)(?:[.,](?<fraction>\\d{1,9}))?)?"
                + " ?(?<zone>z|utc|[+-]\\d\\d:?\\d\\d)?)?");

    static TimeSpan parse(String option, String value, ZonedDateTime now) {
      String text = value.strip().toLowerCase(Locale.ROOT);
      try {
        if (text.matches("@\\d{1,11}")) {
          long first = Long.parseLong(text.substring(1)) * SECOND;
          return new TimeSpan(first, first + SECOND - 1);
        }
        Matcher calendar = CALENDAR.matcher(text);
        if (calendar.matches() && (calendar.start("day") >= 0 || calendar.start("hour") >= 0)) {
          return onCalendar(calendar, now);
        }
        long moment = micros(now) - (text.equals("now") ? 0 : age(text));
        return new TimeSpan(moment, moment);
      } catch (DateTimeException | ArithmeticException e) {
        throw UserError.usage(
            "%s '%s' is not a time; give one like 2026-12-21, '2026-12-21 14:30', 14:30:05, 10m or today"
                .formatted(option, escape(value)));
      }
    }

    private static TimeSpan onCalendar(Matcher parts, ZonedDateTime now) {
      String day = parts.group("day") == null ? "today" : parts.group("day");
      LocalDate date =
          switch (day) {
            case "today" -> now.toLocalDate();
            case "yesterday" -> now.toLocalDate().minusDays(1);
            default -> LocalDate.parse(day);
          };
      if (parts.group("hour") == null) {
        long next = micros(date.plusDays(1).atStartOfDay(now.getZone()));
        return new TimeSpan(micros(date.atStartOfDay(now.getZone())), next - 1);
      }
      String fraction = parts.group("fraction") == null ? "" : parts.group("fraction");
      LocalTime time =
          LocalTime.of(
              Integer.parseInt(parts.group("hour")),
              Integer.parseInt(parts.group("minute")),
              parts.group("second") == null ? 0 : Integer.parseInt(parts.group("second")),
              Integer.parseInt((fraction + "000000000").substring(0, 9)));
      String stated = parts.group("zone");
      ZoneId zone = stated == null ? now.getZone() : ZoneOffset.of(stated.replaceAll("z|utc", "Z"));
      long first = micros(ZonedDateTime.of(date, time, zone));
      long length = (long) Math.pow(10, Math.max(0, 6 - fraction.length()));
      return new TimeSpan(first, first + length - 1);
    }

    /**
     * A duration, also as journalctl takes it: {@code -10m} and {@code 10 minutes ago}. A bare
     * number of four digits or more is more likely a year, a time of day or a Unix time, and is
     * refused.
     */
    private static long age(String text) {
      Duration age =
          text.matches("\\d{4,}") ? null : parseDuration(text.replaceAll("^-| ago$", ""));
      if (age == null) {
        throw new DateTimeException(text);
      }
      return Math.multiplyExact(age.toMillis(), 1000);
    }

    private static long micros(ZonedDateTime time) {
      return Event.microsOf(time.toInstant());
    }
  }
}
