package whofs.log.read;

import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;

/** Reads one text line of whofs or LoggedFS. {@link Joiner} unites the lines that come in twos. */
final class TextParser {
  /** How LoggedFS's lines about itself begin, and whofs's. */
  private static final List<String> NOTICES =
      List.of(
          "LoggedFS ",
          "LoggedFS-python ",
          "chdir to ",
          "Using ",
          "Configuration file ",
          "warning: ",
          "diff: ");

  private final boolean alwaysVerbatim;
  private final TextNames names = new TextNames();
  private final TextMessages messages = new TextMessages(names);
  private final TextCallers callers = new TextCallers(names);
  private Origin origin = Origin.UNKNOWN;

  /** {@code alwaysVerbatim} is for the forms of line that whofs never writes. */
  TextParser(boolean alwaysVerbatim) {
    this.alwaysVerbatim = alwaysVerbatim;
    names.setVerbatim(alwaysVerbatim);
  }

  /** Whether the lines at hand are known to be LoggedFS's, which escapes nothing. */
  boolean isVerbatim() {
    return names.isVerbatim();
  }

  /** Reads a line from the start of its message. Returns null for a notice. */
  @Nullable Event parse(String line, int start, long micros, @Nullable String host)
      throws Malformed {
    if (!Objects.equals(host, origin.host())) {
      origin = new Origin(host, null, null);
    }
    int tail = TextCallers.tailStart(line, start);
    if (tail < 0) {
      return gapOrNotice(new Cursor(line, start, line.length()), micros);
    }
    Malformed.unless(line.charAt(tail - 1) == ' ');
    Caller caller = callers.caller(line, tail);
    return messages
        .parse(new Cursor(line, start, tail - 1))
        .result(TextCallers.succeeded(line, tail) ? Event.OK : Event.FAILED)
        .build(micros, caller, origin);
  }

  private @Nullable Event gapOrNotice(Cursor message, long micros) throws Malformed {
    if (NOTICES.stream().anyMatch(message::startsWith)) {
      if (message.startsWith("LoggedFS ")) {
        names.setVerbatim(alwaysVerbatim || !message.is("LoggedFS closing."));
        callers.forget();
      }
      return null;
    }
    message.expectLast(" events lost");
    long count = message.is("-1") ? Event.UNKNOWN : message.decimal();
    return Event.of(Operation.LOST, "").size(count).build(micros, Caller.UNKNOWN, origin);
  }
}
