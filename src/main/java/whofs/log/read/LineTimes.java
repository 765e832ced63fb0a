package whofs.log.read;

import java.time.DateTimeException;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.Month;
import java.time.MonthDay;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.time.zone.ZoneOffsetTransition;
import java.time.zone.ZoneRules;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Works out when an event happened, from its line's header or else from the syslog prefix. A text
 * line names no zone, and old logs leave out the year or the whole date, which are then inferred
 * from when the log was last written. The conversion of the latest second is cached.
 */
final class LineTimes {
  /** What a time looks like, with a zero for any digit. */
  static final String SHAPE = "0000-00-00 00:00:00,000";

  private static final int SECOND_LENGTH = SHAPE.indexOf(',');
  private static final String MILLIS_SHAPE = SHAPE.substring(SECOND_LENGTH);
  private static final long DISORDER_SECONDS = 60;

  /**
   * A time of day that goes back by more than this starts a new day. It exceeds the hour by which
   * clocks go back when daylight saving time ends.
   */
  private static final Duration NEW_DAY_SETBACK = Duration.ofMinutes(61);

  private static final Pattern FULL =
      Pattern.compile("(\\d{4}-\\d\\d-\\d\\d)[T ](\\d\\d:\\d\\d:\\d\\d)(?:[.,](\\d++))?");
  private static final Pattern BY_MONTH =
      Pattern.compile("(\\S{3}) ++(\\d\\d?) (?:(\\d{4}) )?(\\d\\d:\\d\\d:\\d\\d)(?:[.,](\\d++))?");
  private static final Pattern SINCE_EPOCH = Pattern.compile("(\\d{1,11})\\.(\\d++)");
  private static final DateTimeFormatter CLOCK =
      DateTimeFormatter.ofPattern("uuuu-MM-dd HH:mm:ss", Locale.ROOT);

  private final ZoneRules zone;
  private String lineClock = "";
  private String cachedClock = "";
  private @Nullable String cachedOffset;
  private long epochSecond = Long.MIN_VALUE / 2;

  private final LocalDateTime lastWritten;
  private @Nullable LocalDate firstDay;
  private @Nullable LocalDateTime previous;
  private boolean assumedYear;

  LineTimes(ZoneId zone, Instant lastWritten) {
    this.zone = zone.getRules();
    this.lastWritten = LocalDateTime.ofInstant(lastWritten, zone);
  }

  long of(LineHeader header, SyslogPrefix prefix) throws Malformed {
    if (header.hasDate()) {
      return micros(header.clock(), prefix) + header.micros();
    }
    return prefix.stamp().isEmpty()
        ? micros(withDate(time(header.clock()))) + header.micros()
        : of(prefix);
  }

  long of(SyslogPrefix prefix) throws Malformed {
    return of(prefix.stamp(), prefix);
  }

  /**
   * Parses a timestamp in any of syslog's formats, except the time since boot, to microseconds
   * since the epoch.
   */
  long of(String stamp, SyslogPrefix prefix) throws Malformed {
    Matcher found = FULL.matcher(stamp);
    if (found.find()) {
      return micros(found.group(1) + " " + found.group(2), prefix)
          + LineHeader.fraction(found.group(3));
    }
    if (found.usePattern(BY_MONTH).reset().find()) {
      return micros(byMonth(found)) + LineHeader.fraction(found.group(5));
    }
    Malformed.unless(found.usePattern(SINCE_EPOCH).matches());
    return Long.parseLong(found.group(1)) * 1_000_000 + LineHeader.fraction(found.group(2));
  }

  private LocalDateTime byMonth(Matcher found) throws Malformed {
    LocalTime time = time(found.group(4));
    for (Month month : Month.values()) {
      if (month.name().regionMatches(true, 0, found.group(1), 0, 3)) {
        int dayOfMonth = Integer.parseInt(found.group(2));
        Malformed.unless(dayOfMonth >= 1 && dayOfMonth <= month.maxLength());
        MonthDay day = MonthDay.of(month, dayOfMonth);
        return found.group(3) == null
            ? withYear(day, time)
            : day.atYear(Integer.parseInt(found.group(3))).atTime(time);
      }
    }
    // The month is in another language.
    return withDate(time);
  }

  private long micros(LocalDateTime time) throws Malformed {
    return micros(CLOCK.format(time), SyslogPrefix.NONE);
  }

  private static LocalTime time(String clock) throws Malformed {
    try {
      return LocalTime.parse(clock);
    } catch (DateTimeException e) {
      throw new Malformed();
    }
  }

  /** Whether a line starts with a time. If so, {@link #microsAtStart} reads it. */
  boolean startsWithTime(String line) {
    if (line.length() < SHAPE.length()) {
      return false;
    }
    String clock = line.substring(0, SECOND_LENGTH);
    boolean known = clock.equals(cachedClock);
    lineClock = known ? cachedClock : clock;
    return known
        ? LineHeader.hasShape(line, SECOND_LENGTH, MILLIS_SHAPE)
        : LineHeader.hasShape(line, 0, SHAPE);
  }

  long microsAtStart(String line) throws Malformed {
    return micros(lineClock, SyslogPrefix.NONE) + digits(line, SECOND_LENGTH + 1, 3) * 1000L;
  }

  /** Converts a local date and time, given to the second, to microseconds since the epoch. */
  private long micros(String clock, SyslogPrefix prefix) throws Malformed {
    if (!clock.equals(cachedClock) || !Objects.equals(prefix.offset(), cachedOffset)) {
      epochSecond = toEpochSecond(parseClock(clock), prefix);
      cachedClock = clock;
      cachedOffset = prefix.offset();
    }
    return epochSecond * 1_000_000;
  }

  /** Parses a date and a time of day, with any one character between them. */
  static LocalDateTime parseClock(String text) throws Malformed {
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

  private long toEpochSecond(LocalDateTime local, SyslogPrefix prefix) throws Malformed {
    ZoneOffset stated = prefix.offsetOf(local);
    if (stated != null) {
      return local.toEpochSecond(stated);
    }
    long earlier = local.toEpochSecond(zone.getOffset(local));
    // When daylight saving time ends, an hour of local time occurs twice. Choose the second
    // occurrence if the first would make the log jump backwards.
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

  /**
   * Adds a date to a time of day. The first is dated by when the log was last written; after that,
   * a time far behind the previous one means that midnight has passed.
   */
  private LocalDateTime withDate(LocalTime time) {
    LocalDateTime dated;
    if (previous == null) {
      dated = lastWritten.with(time);
      dated = dated.isAfter(lastWritten) ? dated.minusDays(1) : dated;
      firstDay = dated.toLocalDate();
    } else {
      dated = previous.with(time);
      dated = dated.isBefore(previous.minus(NEW_DAY_SETBACK)) ? dated.plusDays(1) : dated;
    }
    previous = dated;
    return dated;
  }

  /**
   * Adds the latest year that does not put the date after the log was last written. One day of
   * slack allows for a log from a zone that is a day ahead.
   */
  private LocalDateTime withYear(MonthDay day, LocalTime time) {
    assumedYear = true;
    LocalDate latest = lastWritten.toLocalDate().plusDays(1);
    int year = latest.getYear();
    while (!day.isValidYear(year) || day.atYear(year).isAfter(latest)) {
      year--;
    }
    return day.atYear(year).atTime(time);
  }

  /**
   * Warnings about the dates that were inferred so far. Each is worded to follow the log's name.
   */
  List<String> assumptions() {
    List<String> notes = new ArrayList<>();
    String basis = ", going by when it was last written";
    if (firstDay != null && previous != null) {
      LocalDate lastDay = previous.toLocalDate();
      String hint = "; if it is newest first, pipe it through 'tac'";
      String end = lastDay.equals(firstDay) ? "" : ", and to end on " + lastDay + hint;
      notes.add("has no dates, so it is taken to begin on " + firstDay + basis + end);
    }
    if (assumedYear) {
      notes.add(
          "has no years, so it is taken to be from the year up to "
              + lastWritten.toLocalDate()
              + basis);
    }
    return notes;
  }
}
