package whofs.log.read;

import java.time.DateTimeException;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.Month;
import java.time.MonthDay;
import java.time.format.DateTimeFormatter;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** When an event happened, by its header, or else by the prefix that syslog gave it. */
final class LineTimes {
  private static final Pattern FULL =
      Pattern.compile("(\\d{4}-\\d\\d-\\d\\d)[T ](\\d\\d:\\d\\d:\\d\\d)(?:[.,](\\d++))?");
  private static final Pattern BY_MONTH =
      Pattern.compile("(\\S{3}) ++(\\d\\d?) (?:(\\d{4}) )?(\\d\\d:\\d\\d:\\d\\d)(?:[.,](\\d++))?");
  private static final Pattern SINCE_EPOCH = Pattern.compile("(\\d{1,11})\\.(\\d++)");
  private static final DateTimeFormatter CLOCK =
      DateTimeFormatter.ofPattern("uuuu-MM-dd HH:mm:ss", Locale.ROOT);

  private final LocalTimes local;
  private final AssumedDates dates;

  LineTimes(LocalTimes local, AssumedDates dates) {
    this.local = local;
    this.dates = dates;
  }

  long of(LineHeader header, SyslogPrefix prefix) throws Malformed {
    if (header.hasDate()) {
      return local.micros(header.clock(), prefix) + header.micros();
    }
    return prefix.stamp().isEmpty()
        ? micros(dates.withDate(time(header.clock()))) + header.micros()
        : of(prefix);
  }

  long of(SyslogPrefix prefix) throws Malformed {
    return of(prefix.stamp(), prefix);
  }

  /** Of a stamp in any form that syslog has, except the time since a boot. */
  long of(String stamp, SyslogPrefix prefix) throws Malformed {
    Matcher found = FULL.matcher(stamp);
    if (found.find()) {
      return local.micros(found.group(1) + " " + found.group(2), prefix)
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
            ? dates.withYear(day, time)
            : day.atYear(Integer.parseInt(found.group(3))).atTime(time);
      }
    }
    // The month is in another language.
    return dates.withDate(time);
  }

  private long micros(LocalDateTime time) throws Malformed {
    return local.micros(CLOCK.format(time), SyslogPrefix.NONE);
  }

  private static LocalTime time(String clock) throws Malformed {
    try {
      return LocalTime.parse(clock);
    } catch (DateTimeException e) {
      throw new Malformed();
    }
  }
}
