package whofs.log.read;

import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;

/**
 * Finds and parses the event in a line. Each line is judged alone, so one log may mix formats,
 * prefixes and hosts. The event is the first text that looks like one, unless the text before it
 * shows that it is quoted or is part of a path.
 */
final class LineParser {
  /**
   * Matches the message by which rsyslog replaces repeated lines, in Ubuntu's default
   * configuration.
   */
  private static final Pattern REPEATED =
      Pattern.compile("message repeated ([1-9]\\d{0,4}) times: \\[ ?");

  /**
   * Matches a path that starts in the middle of a prefix; what looks like an event after it may be
   * part of that path. A path at the very start is allowed, since grep -H puts one there.
   */
  private static final Pattern PATH_INSIDE = Pattern.compile("[\\s\"'=(]/");

  private static final String LABEL_ENDS = " \t\u00a0:|>]-";
  private static final String JSON_START = "{\"";

  /**
   * The JSON fields in which Docker's json-file driver and log shippers store the original line.
   */
  private static final List<String> LINE_FIELDS = List.of("log", "message");

  private static final int MAX_WRAPPERS = 3;

  private final LineTimes times;
  private final TextParser current = new TextParser(false);
  private final TextParser old = new TextParser(true);
  private final JsonEventParser json = new JsonEventParser();
  private final PythonEventParser python = new PythonEventParser();
  private int copies;
  private int wrappers;

  LineParser(LineTimes times) {
    this.times = times;
  }

  /**
   * Returns null for a blank line, and for a notice: a line about the logger itself, not about an
   * event.
   */
  @Nullable LogEntry parse(String line) throws Malformed {
    copies = 1;
    wrappers = 0;
    return parseWithin(line);
  }

  /** How many events the last line stands for: more than 1 for rsyslog's "message repeated". */
  int copies() {
    return copies;
  }

  /**
   * Whether names are unescaped, as in LoggedFS's lines, so that a control character may be part of
   * a name.
   */
  boolean isVerbatim() {
    return current.isVerbatim();
  }

  private @Nullable LogEntry parseWithin(String line) throws Malformed {
    if (line.isEmpty()) {
      return null;
    }
    int message = times.startsWithTime(line) ? LineHeader.endOfPlain(line) : -1;
    if (message >= 0) {
      return entry(
          current.parse(line, message, times.microsAtStart(line), null), false, List.of(line));
    }
    return line.charAt(0) == '{' ? parseJson(line, SyslogPrefix.NONE, List.of(line)) : search(line);
  }

  private @Nullable LogEntry search(String line) throws Malformed {
    LineHeader header = LineHeader.first(line);
    int start = header == null ? line.length() : header.start();
    int brace = line.indexOf(JSON_START);
    start = brace >= 0 ? Math.min(start, brace) : start;
    Malformed.unless(start < line.length() || line.contains("loggedfs"));
    SyslogPrefix prefix = SyslogPrefix.find(line, start);
    Malformed.unless(isLabel(line.substring(0, prefix.exists() ? prefix.start() : start)));
    if (!prefix.exists()) {
      String bare = line.substring(start);
      return parseMessage(bare, prefix, List.of(bare));
    }
    // Only the start of a message counts, so that no program can log an event by quoting it.
    Matcher repeated = REPEATED.matcher(line).region(prefix.end(), line.length());
    if (line.endsWith("]") && repeated.lookingAt()) {
      copies = Integer.parseInt(repeated.group(1));
      return parseMessage(line.substring(repeated.end(), line.length() - 1), prefix, List.of());
    }
    String message = line.substring(prefix.end());
    return parseMessage(message, prefix, message.startsWith("{") ? List.of() : List.of(line));
  }

  private static boolean isLabel(String prefix) {
    return prefix.isEmpty()
        || (LABEL_ENDS.indexOf(prefix.charAt(prefix.length() - 1)) >= 0
            && !PATH_INSIDE.matcher(prefix).find());
  }

  /**
   * Parses the text after any prefix. {@code original} becomes {@link LogEntry#lines}, except for
   * the older formats, whose lines are converted and so are not kept.
   */
  private @Nullable LogEntry parseMessage(String text, SyslogPrefix prefix, List<String> original)
      throws Malformed {
    if (text.startsWith("{")) {
      return parseJson(text, prefix, original);
    }
    LineHeader header = LineHeader.first(text);
    if (header == null || header.start() > 0) {
      Malformed.unless(prefix.isOfLoggedFs());
      return parseOlder(text, times.of(prefix), prefix);
    }
    long micros = times.of(header, prefix);
    return header.isCurrent()
        ? entry(current.parse(text, header.end(), micros, prefix.host()), false, original)
        : parseOlder(text.substring(header.end()), micros, prefix);
  }

  private @Nullable LogEntry parseOlder(String message, long micros, SyslogPrefix prefix)
      throws Malformed {
    python.notice(message);
    Event event =
        PythonEventParser.hasResult(message)
            ? python.parse(message, micros, prefix.host())
            : old.parse(" " + message, 1, micros, prefix.host());
    return entry(event, false, List.of());
  }

  private @Nullable LogEntry parseJson(String text, SyslogPrefix prefix, List<String> original)
      throws Malformed {
    // An element of an array has a comma after it.
    boolean element = text.endsWith(",");
    JsonFields fields = JsonFields.parse(element ? text.substring(0, text.length() - 1) : text);
    if (fields.has("op")) {
      return entry(json.parse(fields, prefix.host()), true, element ? List.of() : original);
    }
    if (fields.has("proc_pid") || "loggedfs-python".equalsIgnoreCase(fields.string("logger"))) {
      long micros =
          fields.has("time") ? times.of(fields.required("time"), prefix) : times.of(prefix);
      return entry(python.parse(fields, micros, prefix.host()), true, List.of());
    }
    return unwrap(fields);
  }

  private @Nullable LogEntry unwrap(JsonFields wrapper) throws Malformed {
    Malformed.unless(wrappers++ < MAX_WRAPPERS);
    if (wrapper.has("MESSAGE")) {
      String message = PastedLines.removeColours(wrapper.textOrBytes("MESSAGE")).strip();
      return parseMessage(message, SyslogPrefix.ofJournal(wrapper), List.of());
    }
    for (String field : LINE_FIELDS) {
      if (wrapper.has(field)) {
        return parseWithin(PastedLines.removeColours(wrapper.required(field)).strip());
      }
    }
    throw new Malformed();
  }

  private static @Nullable LogEntry entry(
      @Nullable Event event, boolean json, List<String> original) {
    return event == null ? null : new LogEntry(event, json, original);
  }
}
