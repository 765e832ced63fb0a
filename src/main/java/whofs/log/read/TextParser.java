package whofs.log.read;

import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Content;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.text.Escapes;

/**
 * Parses one text line of whofs or LoggedFS. {@link PairJoiner} later joins the two lines that some
 * events have.
 */
final class TextParser {
  private static final String SUCCESS = "{SUCCESS} [ pid = ";
  private static final String FAILURE = "{FAILURE} [ pid = ";

  /**
   * The starts of notices: lines that LoggedFS and whofs log about something other than an event.
   */
  private static final List<String> NOTICES =
      List.of(
          "LoggedFS ",
          "LoggedFS-python ",
          "chdir to ",
          "Using ",
          "Configuration file ",
          "warning: ",
          "start: ",
          "end: ",
          "sender: ",
          "candidates: ");

  private static final String DIFF = "diff: ";

  private final boolean alwaysVerbatim;
  private final TextNames names = new TextNames();
  private final TextMessages messages = new TextMessages(names);

  private @Nullable String lastCallerText;
  private Caller lastCaller = Caller.UNKNOWN;

  private Origin origin = Origin.UNKNOWN;
  private @Nullable Event lastEvent;

  /** The text that the lines so far have given for the next event. */
  private Content content = Content.NONE;

  /**
   * With {@code alwaysVerbatim}, names are never unescaped. That is for formats that whofs never
   * writes.
   */
  TextParser(boolean alwaysVerbatim) {
    this.alwaysVerbatim = alwaysVerbatim;
    names.setVerbatim(alwaysVerbatim);
  }

  /** Whether the lines at hand are known to be LoggedFS's, which escapes nothing. */
  boolean isVerbatim() {
    return names.isVerbatim();
  }

  /** Whether the character before {@code end} is a space that belongs to a diff's text. */
  static boolean endsInOwnSpace(String line, int end) {
    return line.charAt(end - 1) == ' ' && line.contains("] " + DIFF);
  }

  /** Reads a line from the start of its message. Returns null for a notice. */
  @Nullable Event parse(String line, int start, long micros, @Nullable String host)
      throws Malformed {
    if (!Objects.equals(host, origin.host())) {
      origin = new Origin(host, null, null);
    }
    int tail = tailStart(line, start);
    if (tail < 0) {
      if (line.length() - start == DIFF.length() - 1 && line.endsWith(DIFF.strip())) {
        // An editor has stripped an empty line of context.
        return diffLine(" ", micros);
      }
      return line.startsWith(DIFF, start)
          ? diffLine(Escapes.unescape(line.substring(start + DIFF.length())), micros)
          : gapOrNotice(new Cursor(line, start, line.length()), micros);
    }
    Malformed.unless(line.charAt(tail - 1) == ' ');
    Caller caller = caller(line, tail);
    lastEvent =
        messages
            .parse(new Cursor(line, start, tail - 1))
            .result(succeeded(line, tail) ? Event.OK : Event.FAILED)
            .content(content)
            .build(micros, caller, origin);
    content = Content.NONE;
    return lastEvent;
  }

  /**
   * A line of a diff names no process, but has the time of its action. So the process is known if
   * the last event has that time too. {@link PairJoiner} takes the path from the diff's header.
   */
  private Event diffLine(String text, long micros) {
    Event last = lastEvent;
    String path = last == null ? "/?" : Objects.requireNonNullElse(last.newName(), last.path());
    Caller caller = last != null && last.micros() == micros ? last.caller() : Caller.UNKNOWN;
    return Event.ofDiff(micros, path, List.of(text), caller, origin);
  }

  private @Nullable Event gapOrNotice(Cursor message, long micros) throws Malformed {
    if (NOTICES.stream().anyMatch(message::startsWith)) {
      if (message.startsWith("LoggedFS ")) {
        names.setVerbatim(alwaysVerbatim || !message.is("LoggedFS closing."));
        // The same text may now spell another process name.
        lastCallerText = null;
      }
      return null;
    }
    if (message.startsWith("data: ") || message.startsWith("line: ")) {
      boolean isData = message.startsWith("data: ");
      message.expectLast("\"");
      String quoted = message.text().substring("data: ".length());
      Malformed.unless(quoted.startsWith("\""));
      String text = Escapes.unescape(quoted.substring(1));
      content = content.withText(isData ? text : content.data(), isData ? content.line() : text);
      return null;
    }
    message.expectLast(" events lost");
    long count = message.is("-1") ? Event.UNKNOWN : message.decimal();
    return Event.of(Operation.LOST, "").size(count).build(micros, Caller.UNKNOWN, origin);
  }

  /** The index of the line's tail, which holds the result and the caller, or -1. */
  private static int tailStart(String line, int from) {
    int at = line.indexOf('{', from);
    while (at >= 0 && !line.startsWith(SUCCESS, at) && !line.startsWith(FAILURE, at)) {
      at = line.indexOf('{', at + 1);
    }
    return at;
  }

  private static boolean succeeded(String line, int tail) {
    return line.charAt(tail + 1) == 'S';
  }

  private Caller caller(String line, int tail) throws Malformed {
    String text = line.substring(tail + SUCCESS.length());
    if (!text.equals(lastCallerText)) {
      // whofs escapes a tail inside a name. If a line has two tails, either may be forged.
      Malformed.unless(tailStart(text, 0) < 0);
      lastCaller = parseCaller(new Cursor(text, 0, text.length()));
      lastCallerText = text;
    }
    return lastCaller;
  }

  private Caller parseCaller(Cursor tail) throws Malformed {
    int pid = tail.before(' ').smallNumber(10);
    tail.expectLast(" ]");
    long uid = tail.after(" ").decimal();
    tail.expectLast(" uid =");
    String name = tail.text();
    // LoggedFS logs these names for a process that it could not read, and for the kernel's own
    // requests.
    boolean nameless = name.isEmpty() || name.equals("(null)");
    if (pid == 0 && nameless) {
      return Caller.UNKNOWN;
    }
    String comm = nameless ? null : names.optional(name);
    return new Caller(pid, Event.UNKNOWN, comm, uid, Event.UNKNOWN, null);
  }
}
