package whofs.log.read;

import java.time.DateTimeException;
import java.time.LocalDateTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.zone.ZoneOffsetTransition;
import java.time.zone.ZoneRules;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Reads a text line's time, which names no zone. The calendar is consulted once a second. */
final class LocalTimes {
  /** What a time looks like, with a zero for any digit. */
  static final String SHAPE = "0000-00-00 00:00:00,000";

  private static final int SECOND_LENGTH = SHAPE.indexOf(',');
  private static final long DISORDER_SECONDS = 60;

  private final ZoneRules zone;
  private String found = "";
  private String second = "";
  private @Nullable String offsetOfSecond;
  private long epochSecond = Long.MIN_VALUE / 2;

  LocalTimes(ZoneId zone) {
    this.zone = zone.getRules();
  }

  /** Whether a line starts with a time. If so, {@link #micros(String)} reads it. */
  boolean starts(String line) {
    if (line.length() < SHAPE.length()) {
      return false;
    }
    String clock = line.substring(0, SECOND_LENGTH);
    boolean known = clock.equals(second);
    found = known ? second : clock;
    for (int i = known ? SECOND_LENGTH : 0; i < SHAPE.length(); i++) {
      char c = line.charAt(i);
      if (SHAPE.charAt(i) == '0' ? c < '0' || c > '9' : c != SHAPE.charAt(i)) {
        return false;
      }
    }
    return true;
  }

  long micros(String line) throws Malformed {
    return micros(found, SyslogPrefix.NONE) + digits(line, SECOND_LENGTH + 1, 3) * 1000L;
  }

  /** Of a date and a time to the second. */
  long micros(String clock, SyslogPrefix prefix) throws Malformed {
    if (!clock.equals(second) || !Objects.equals(prefix.offset(), offsetOfSecond)) {
      epochSecond = place(parse(clock), prefix);
      second = clock;
      offsetOfSecond = prefix.offset();
    }
    return epochSecond * 1_000_000;
  }

  /** A date and a time of day, with any one character between them. */
  static LocalDateTime parse(String text) throws Malformed {
    try {
      return LocalDateTime.of(
          digits(text, 0, 4),
          digits(text, 5, 2),
          digits(text, 8, 2),
          digits(text, 11, 2),
          digits(text, 14, 2),
          digits(text, 17, 2));
    } catch (DateTimeException e) {
      throw new Malformed();
    }
  }

  private long place(LocalDateTime local, SyslogPrefix prefix) throws Malformed {
    ZoneOffset stated = prefix.offsetOf(local);
    if (stated != null) {
      return local.toEpochSecond(stated);
    }
    long earlier = local.toEpochSecond(zone.getOffset(local));
    // When the clocks go back an hour comes twice, and a log does not go back with them.
    ZoneOffsetTransition change = zone.getTransition(local);
    if (change != null && change.isOverlap() && earlier < epochSecond - DISORDER_SECONDS) {
      return local.toEpochSecond(change.getOffsetAfter());
    }
    return earlier;
  }

  private static int digits(String text, int at, int count) {
    int value = 0;
    for (int i = at; i < at + count; i++) {
      value = value * 10 + text.charAt(i) - '0';
    }
    return value;
  }
}
