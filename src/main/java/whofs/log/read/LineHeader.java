package whofs.log.read;

import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * What a logger writes before its message: a time, and a tag such as {@code INFO [default]}.
 *
 * @param isCurrent whether this is the header of whofs and LoggedFS 0.9, rather than of an earlier
 *     LoggedFS or loggedfs-python
 * @param clock the time to the second, after the date if the line has one
 * @param micros the microseconds within that second
 */
record LineHeader(int start, int end, boolean isCurrent, String clock, int micros) {
  private static final String DATE = "0000-00-00 ";
  private static final String TIME = "00:00:00";
  private static final String LOGGER = "[default] ";
  private static final Pattern AFTER_TIME =
      Pattern.compile(
          "(?:[,.](\\d{1,9}))? (?:([A-Z]{4,7} {1,2}\\[default\\])"
              + "|\\((?i:loggedfs-python)\\)|\\([\\w./-]{1,80}\\.cpp:\\d{1,5}\\)) ");

  /**
   * Finds the first header in the line. Any later text that looks like a header is part of a name.
   */
  static @Nullable LineHeader first(String line) throws Malformed {
    for (int colon = line.indexOf(':', 2); colon >= 0; colon = line.indexOf(':', colon + 1)) {
      LineHeader header = hasShape(line, colon - 2, TIME) ? withTimeAt(line, colon - 2) : null;
      if (header != null) {
        return header;
      }
    }
    return null;
  }

  /**
   * The fast path for a line that starts with a current header: returns where the message starts,
   * or -1. Some builds of LoggedFS pad the level with spaces.
   */
  static int endOfPlain(String line) {
    int afterTime = LineTimes.SHAPE.length();
    int usual = afterTime + " INFO ".length();
    int logger =
        usual < line.length() && line.charAt(usual) == '[' ? usual : line.indexOf('[', afterTime);
    return logger > afterTime
            && logger - afterTime <= " WARNING ".length()
            && line.startsWith(LOGGER, logger)
        ? logger + LOGGER.length()
        : -1;
  }

  boolean hasDate() {
    return clock.length() > TIME.length();
  }

  /** The digits after a decimal point, as microseconds. */
  static int fraction(@Nullable String digits) {
    return digits == null ? 0 : Integer.parseInt((digits + "00000").substring(0, 6));
  }

  private static @Nullable LineHeader withTimeAt(String line, int time) throws Malformed {
    Matcher rest = AFTER_TIME.matcher(line).region(time + TIME.length(), line.length());
    if (!rest.lookingAt()) {
      return null;
    }
    boolean current = rest.start(2) >= 0;
    boolean dated = hasShape(line, time - DATE.length(), DATE);
    // A current header always has a date, so without one the start of the line was cut off.
    Malformed.unless(dated || !current);
    int start = dated ? time - DATE.length() : time;
    String clock = line.substring(start, time + TIME.length());
    return new LineHeader(start, rest.end(), current, clock, fraction(rest.group(1)));
  }

  /** Whether the text at that index matches the shape, in which a zero stands for any digit. */
  static boolean hasShape(String line, int at, String shape) {
    if (at < 0 || at + shape.length() > line.length()) {
      return false;
    }
    for (int i = 0; i < shape.length(); i++) {
      char c = line.charAt(at + i);
      if (shape.charAt(i) == '0' ? c < '0' || c > '9' : c != shape.charAt(i)) {
        return false;
      }
    }
    return true;
  }
}
