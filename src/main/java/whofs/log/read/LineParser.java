package whofs.log.read;

import java.time.ZoneId;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;

/** Tells what kind each line is, so that one log may mix formats, prefixes and hosts. */
final class LineParser {
  /** How rsyslog folds equal lines, as Ubuntu sets it up. */
  private static final Pattern REPEATED =
      Pattern.compile("message repeated ([1-9]\\d{0,4}) times: \\[ ?");

  private final TextParser text;
  private final JsonEventParser json = new JsonEventParser();
  private int copies;

  LineParser(ZoneId zone) {
    this.text = new TextParser(zone);
  }

  /** Returns null for a blank line, and for one in which the logger speaks of itself. */
  @Nullable LogEntry parse(String line) throws Malformed {
    copies = 1;
    if (line.isEmpty()) {
      return null;
    }
    if (text.startsAt(line, 0)) {
      return parseText(line, SyslogPrefix.NONE, List.of(line));
    }
    if (line.charAt(0) == '{') {
      return parseJson(line, SyslogPrefix.NONE, List.of(line));
    }
    SyslogPrefix prefix = SyslogPrefix.of(line);
    if (line.startsWith("message", prefix.length()) && line.endsWith("]")) {
      Matcher repeated = REPEATED.matcher(line).region(prefix.length(), line.length());
      Malformed.unless(repeated.lookingAt());
      copies = Integer.parseInt(repeated.group(1));
      String once = line.substring(0, line.length() - 1);
      return parseBehind(once, prefix.longerBy(repeated.group().length()), List.of());
    }
    return parseBehind(line, prefix, List.of(line));
  }

  /** How many events the last line stands for. */
  int copies() {
    return copies;
  }

  private @Nullable LogEntry parseBehind(String line, SyslogPrefix prefix, List<String> spelling)
      throws Malformed {
    if (text.startsAt(line, prefix.length())) {
      return parseText(line, prefix, spelling);
    }
    Malformed.unless(line.startsWith("{", prefix.length()));
    return parseJson(line, prefix, List.of());
  }

  private @Nullable LogEntry parseText(String line, SyslogPrefix prefix, List<String> spelling)
      throws Malformed {
    Event event = text.parse(line, prefix);
    return event == null ? null : new LogEntry(event, false, spelling);
  }

  private @Nullable LogEntry parseJson(String line, SyslogPrefix prefix, List<String> spelling)
      throws Malformed {
    Event event = json.parse(line.substring(prefix.length()), prefix.host());
    return event == null ? null : new LogEntry(event, true, spelling);
  }
}
