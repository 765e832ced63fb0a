package whofs.log.read;

import java.time.Duration;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.MonthDay;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Supplies the date or the year that old logs leave out, from when the log was last written. */
final class AssumedDates {
  /** More than the hour by which clocks are put back. */
  private static final Duration NEW_DAY_SETBACK = Duration.ofMinutes(61);

  private final LocalDateTime lastWritten;
  private @Nullable LocalDate firstDay;
  private @Nullable LocalDateTime previous;
  private boolean assumedYear;

  AssumedDates(LocalDateTime lastWritten) {
    this.lastWritten = lastWritten;
  }

  /** A time that is far behind the one before it has passed midnight. */
  LocalDateTime withDate(LocalTime time) {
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

  /** The log may come from a zone that is a day ahead. */
  LocalDateTime withYear(MonthDay day, LocalTime time) {
    assumedYear = true;
    LocalDate latest = lastWritten.toLocalDate().plusDays(1);
    int year = latest.getYear();
    while (!day.isValidYear(year) || day.atYear(year).isAfter(latest)) {
      year--;
    }
    return day.atYear(year).atTime(time);
  }

  /** What was assumed so far, each to follow the log's name. */
  List<String> assumptions() {
    List<String> said = new ArrayList<>();
    String basis = ", going by when it was last written";
    if (firstDay != null && previous != null) {
      String end =
          previous.toLocalDate().equals(firstDay)
              ? ""
              : ", and to end on "
                  + previous.toLocalDate()
                  + "; if it is newest first, pipe it through 'tac'";
      said.add("has no dates, so it is taken to begin on " + firstDay + basis + end);
    }
    if (assumedYear) {
      said.add(
          "has no years, so it is taken to be from the year up to "
              + lastWritten.toLocalDate()
              + basis);
    }
    return said;
  }
}
