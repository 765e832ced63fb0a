package whofs.log.read;

import java.time.DateTimeException;
import java.time.Duration;
import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * What syslog or journalctl put before a line.
 *
 * @param stamp the prefix's timestamp, as written; empty if there is none
 * @param clock the date and time in the stamp, if the stamp is in ISO 8601 format
 * @param offset the stamp's offset from UTC, if it has one
 */
record SyslogPrefix(
    int start,
    int end,
    @Nullable String host,
    String program,
    String stamp,
    @Nullable String clock,
    @Nullable String offset) {
  static final SyslogPrefix NONE = new SyslogPrefix(0, 0, null, "", "", null, null);

  private static final int MAX_LENGTH = 1024;
  private static final Duration MAX_DELAY = Duration.ofMinutes(7);

  private static final String TIME = "\\d\\d:\\d\\d:\\d\\d";
  private static final String DATE = "\\d{4}-\\d\\d-\\d\\d";
  private static final String FRACTION = "(?:[.,]\\d++)?";
  private static final String ISO =
      "(?<clock>" + DATE + "[T ]" + TIME + ")" + FRACTION + "(?<offset>Z|[+-]\\d\\d:?\\d\\d)?";
  private static final String STAMP =
      String.join(
          "|",
          ISO,
          "(?<!\\S)\\S++ ++\\d\\d? (?:\\d{4} )?"
              + TIME
              + FRACTION, // Dec 21 03:40:33, in any language
          "(?<!\\S)\\S++ " + DATE + " " + TIME + " \\S++", // journalctl -o short-full
          "\\[[ \\d.<>*]++\\]", // short-monotonic and short-delta
          "(?<![\\d.])\\d++\\.\\d++"); // short-unix

  /** RFC 3164 and its kin. BusyBox adds the facility and the level. */
  private static final String CLASSIC =
      "(?<stamp>"
          + STAMP
          + ") (?:(?<host>\\S++)(?<!:) (?:[a-z0-7]++\\.[a-z]++ )?)?"
          + "(?<program>[^\\s:\\[]*+)\\S++(?<=:) ++";

  private static final String RFC_5424 =
      "(?<![^\\s:>])1 (?<stamp>"
          + ISO
          + "|-) (?:-|(?<host>\\S++)) (?<program>\\S++) \\S++ \\S++ "
          + "(?:-|(?:\\[(?:[^\\]\\\\]++|\\\\.)*+\\])++) ++\uFEFF?";

  private static final List<Pattern> SHAPES =
      List.of(Pattern.compile(CLASSIC), Pattern.compile(RFC_5424));

  /** Returns the first prefix before the index {@code limit}, or {@link #NONE}. */
  static SyslogPrefix find(String line, int limit) {
    SyslogPrefix first = NONE;
    for (Pattern shape : SHAPES) {
      Matcher found = shape.matcher(line).region(0, Math.min(limit, MAX_LENGTH));
      if (found.find() && (!first.exists() || found.start() < first.start)) {
        first =
            new SyslogPrefix(
                found.start(),
                found.end(),
                found.group("host"),
                found.group("program"),
                found.group("stamp"),
                found.group("clock"),
                found.group("offset"));
        if (first.start == 0) {
          break;
        }
      }
    }
    return first;
  }

  /** Builds a prefix from the fields of a {@code journalctl -o json} record. */
  static SyslogPrefix ofJournal(JsonFields fields) throws Malformed {
    long micros = fields.number("__REALTIME_TIMESTAMP");
    String stamp =
        micros < 0
            ? ""
            : String.format(Locale.ROOT, "%d.%06d", micros / 1_000_000, micros % 1_000_000);
    String program = Objects.requireNonNullElse(fields.string("SYSLOG_IDENTIFIER"), "");
    return new SyslogPrefix(0, 0, fields.string("_HOSTNAME"), program, stamp, null, null);
  }

  boolean exists() {
    return end > 0;
  }

  /**
   * Whether syslog names LoggedFS as the sender. Before 0.9, LoggedFS sends its messages with no
   * header, so only this identifies them.
   */
  boolean isOfLoggedFs() {
    return program.equals("loggedfs");
  }

  /**
   * Returns the prefix's UTC offset if it also applies to the line's local time, or else null. It
   * applies if the two times are close, which shows that they come from the same clock.
   */
  @Nullable ZoneOffset offsetOf(LocalDateTime local) throws Malformed {
    if (clock == null || offset == null) {
      return null;
    }
    Duration delay = Duration.between(local, LineTimes.parseClock(clock)).abs();
    try {
      return delay.compareTo(MAX_DELAY) <= 0 ? ZoneOffset.of(offset) : null;
    } catch (DateTimeException e) {
      throw new Malformed();
    }
  }
}
