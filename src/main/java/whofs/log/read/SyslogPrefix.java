package whofs.log.read;

import java.time.DateTimeException;
import java.time.Duration;
import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * What syslog or journalctl put before a line. Only known shapes count, so an event that another
 * program merely quotes in its own message is not taken for one.
 *
 * @param clock the prefix's own date and time, if it comes with an {@code offset} from UTC
 */
record SyslogPrefix(
    int length, @Nullable String host, @Nullable String clock, @Nullable String offset) {
  static final SyslogPrefix NONE = new SyslogPrefix(0, null, null, null);

  private static final int MAX_LENGTH = 1024;
  private static final Duration MAX_DELAY = Duration.ofMinutes(7);

  private static final String PRIORITY = "(?:<\\d{1,3}>)?";
  private static final String TIME = "\\d\\d:\\d\\d:\\d\\d";
  private static final String DATE = "\\d{4}-\\d\\d-\\d\\d";
  private static final String FRACTION = "(?:[.,]\\d++)?";
  private static final String ISO =
      "(?<clock>" + DATE + "[T ]" + TIME + ")" + FRACTION + "(?<offset>Z|[+-]\\d\\d:?\\d\\d)?";
  private static final String STAMP =
      String.join(
          "|",
          ISO,
          "\\S++ ++\\d\\d? (?:\\d{4} )?" + TIME + FRACTION, // Dec 21 03:40:33, in any language
          "\\S++ " + DATE + " " + TIME + " \\S++", // journalctl -o short-full
          "\\[[ \\d.<>*]++\\]", // short-monotonic and short-delta
          "\\d++\\.\\d++"); // short-unix

  /** RFC 3164 and its kin. BusyBox adds the facility and the level. */
  private static final String CLASSIC =
      "(?:" + STAMP + ") (?:(?<host>\\S++)(?<!:) (?:[a-z0-7]++\\.[a-z]++ )?)?\\S++(?<=:) ++";

  private static final String RFC_5424 =
      "1 (?:"
          + ISO
          + "|-) (?:-|(?<host>\\S++)) \\S++ \\S++ \\S++ "
          + "(?:-|(?:\\[(?:[^\\]\\\\]++|\\\\.)*+\\])++) ++\uFEFF?";

  private static final List<Pattern> SHAPES =
      List.of(Pattern.compile(PRIORITY + CLASSIC), Pattern.compile(PRIORITY + RFC_5424));

  static SyslogPrefix of(String line) throws Malformed {
    for (Pattern shape : SHAPES) {
      Matcher found = shape.matcher(line).region(0, Math.min(line.length(), MAX_LENGTH));
      if (found.lookingAt()) {
        return new SyslogPrefix(
            found.end(), found.group("host"), found.group("clock"), found.group("offset"));
      }
    }
    throw new Malformed();
  }

  SyslogPrefix longerBy(int characters) {
    return new SyslogPrefix(length + characters, host, clock, offset);
  }

  /** The zone of a line's local time is known if the prefix was stamped by the same clock. */
  @Nullable ZoneOffset offsetOf(LocalDateTime local) throws Malformed {
    if (clock == null || offset == null) {
      return null;
    }
    Duration delay = Duration.between(local, LocalTimes.parse(clock)).abs();
    try {
      return delay.compareTo(MAX_DELAY) <= 0 ? ZoneOffset.of(offset) : null;
    } catch (DateTimeException e) {
      throw new Malformed();
    }
  }
}
