package whofs.log;

import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.util.TimeZone;

/** Formats local times. The date, time and zone offset are computed once a second and cached. */
final class Timestamps {
  private final TimeZone zone;
  private long second = Long.MIN_VALUE;
  private String date = "";
  private String time = "";
  private String offset = "";

  Timestamps(TimeZone zone) {
    this.zone = zone;
  }

  /** As LoggedFS has it: {@code 2026-12-21 03:40:33,428}. */
  void appendText(StringBuilder out, long micros) {
    int fraction = advanceTo(micros);
    pad(out.append(date).append(' ').append(time).append(','), fraction / 1000, 3);
  }

  /** RFC 3339: {@code 2026-12-21T03:40:33.428113+01:00}. */
  void appendRfc3339(StringBuilder out, long micros) {
    int fraction = advanceTo(micros);
    pad(out.append(date).append('T').append(time).append('.'), fraction, 6).append(offset);
  }

  private int advanceTo(long micros) {
    long wanted = Math.floorDiv(micros, 1_000_000);
    if (wanted != second) {
      second = wanted;
      int minutes = zone.getOffset(wanted * 1000) / 60_000;
      LocalDateTime local =
          LocalDateTime.ofEpochSecond(wanted, 0, ZoneOffset.ofTotalSeconds(minutes * 60));
      date = local.toLocalDate().toString();
      StringBuilder clock = pad(new StringBuilder(), local.getHour(), 2).append(':');
      time = pad(pad(clock, local.getMinute(), 2).append(':'), local.getSecond(), 2).toString();
      StringBuilder hours =
          pad(new StringBuilder(minutes < 0 ? "-" : "+"), Math.abs(minutes) / 60, 2);
      offset = pad(hours.append(':'), Math.abs(minutes) % 60, 2).toString();
    }
    return Math.floorMod(micros, 1_000_000);
  }

  private static StringBuilder pad(StringBuilder out, int number, int width) {
    int bound = 10;
    for (int digits = 1; digits < width; digits++) {
      if (number < bound) {
        out.append('0');
      }
      bound *= 10;
    }
    return out.append(number);
  }
}
