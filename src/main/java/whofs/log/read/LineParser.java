package whofs.log.read;

import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;

/**
 * Finds the event in a line, so that one log may mix formats, prefixes and hosts. It is the first
 * thing that looks like one, unless what precedes it makes it a quotation or part of a path.
 */
final class LineParser {
  /** How rsyslog folds equal lines, as Ubuntu sets it up. */
  private static final Pattern REPEATED =
      Pattern.compile("message repeated ([1-9]\\d{0,4}) times: \\[ ?");

  /** A path may start a prefix, as with grep -H. Anywhere else, the event may be part of it. */
  private static final Pattern PATH_INSIDE = Pattern.compile("[\\s\"'=(]/");

  private static final String LABEL_ENDS = " \t\u00a0:|>]-";
  private static final String JSON_START = "{\"";

  /** Where Docker's json-file and the log shippers keep a line. */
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

  /** Returns null for a blank line, and for one in which the logger speaks of itself. */
  @Nullable LogEntry parse(String line) throws Malformed {
    copies = 1;
    wrappers = 0;
    return parseWithin(line);
  }

  /** How many events the last line stands for. */
  int copies() {
    return copies;
  }

  /** Whether a control character in a line may be part of a name. */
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

  /** The lines of other dialects have no spelling to keep, since they are converted. */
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
