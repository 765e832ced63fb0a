package whofs.log.read;

import java.util.Iterator;
import java.util.Objects;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Undoes what a page, a mail or a terminal does to lines: margins, colours, and breaks in the
 * middle of an event.
 */
final class PastedLines {
  private static final char NO_BREAK_SPACE = '\u00a0';

  private final LineParser parser;
  private final LongConsumer foreign;

  private @Nullable WrappedLine wrapped;
  private @Nullable SpreadObject object;
  private boolean guessedAJoint;
  private long firstHeld;
  private long heldLines;

  /** {@code foreign} gets the number of each line that is no part of an event or a notice. */
  PastedLines(LineParser parser, LongConsumer foreign) {
    this.parser = parser;
    this.foreign = foreign;
  }

  /** Returns the entry that this line is, or completes. */
  @Nullable LogEntry add(String raw, long number) {
    boolean coloured =
        raw.indexOf(Colours.ESCAPE) >= 0 && (!parser.isVerbatim() || Colours.areAdded(raw));
    String line = coloured ? Colours.remove(raw).stripTrailing() : raw;
    int margin = margin(line);
    String body = line.substring(margin);
    if (heldLines > 0) {
      if (body.isEmpty()) {
        return null;
      }
      try {
        return wrapped != null
            ? continueWrapped(wrapped, body, margin)
            : continueObject(Objects.requireNonNull(object), body);
      } catch (Malformed e) {
        dropHeld();
      }
    }
    try {
      return parse(body);
    } catch (Malformed e) {
      holdOrSkip(body, margin, number);
      return null;
    }
  }

  boolean hasGuessedAJoint() {
    return guessedAJoint;
  }

  /** Call it at the end of a file. */
  void dropHeld() {
    for (long line = 0; line < heldLines; line++) {
      foreign.accept(firstHeld + line);
    }
    forgetHeld();
  }

  private @Nullable LogEntry parse(String line) throws Malformed {
    try {
      return parser.parse(line);
    } catch (Malformed e) {
      Malformed.unless(line.indexOf(NO_BREAK_SPACE) >= 0);
      return parser.parse(line.replace(NO_BREAK_SPACE, ' ').strip());
    }
  }

  private void holdOrSkip(String body, int margin, long number) {
    if (body.equals("{")) {
      object = new SpreadObject();
    } else if (body.endsWith("\\")) {
      wrapped = new WrappedLine(body, margin);
    } else {
      // The brackets of an array of events.
      if (!body.equals("[") && !body.equals("]")) {
        foreign.accept(number);
      }
      return;
    }

    firstHeld = number;
    heldLines = 1;
  }

  private @Nullable LogEntry continueObject(SpreadObject held, String body) throws Malformed {
    Malformed.unless(held.add(body));
    if (held.isWhole()) {
      return complete(held.text());
    }
    heldLines++;
    return null;
  }

  private @Nullable LogEntry continueWrapped(WrappedLine held, String body, int margin)
      throws Malformed {
    Malformed.unless(held.add(body, margin));
    if (!held.isWhole()) {
      heldLines++;
      return null;
    }
    Iterator<String> readings = held.readings();
    while (true) {
      try {
        LogEntry entry = complete(readings.next());
        guessedAJoint |= held.isDoubtful();
        return entry;
      } catch (Malformed e) {
        Malformed.unless(readings.hasNext());
      }
    }
  }

  private @Nullable LogEntry complete(String whole) throws Malformed {
    LogEntry entry = parse(whole);
    forgetHeld();
    return entry;
  }

  private void forgetHeld() {
    wrapped = null;
    object = null;
    heldLines = 0;
  }

  /** Indentation, and the marks of a quotation. */
  private static int margin(String line) {
    int at = 0;
    while (at < line.length() && isMargin(line.charAt(at))) {
      at++;
    }
    return at;
  }

  private static boolean isMargin(char c) {
    return c <= ' ' || c == '>' || c == NO_BREAK_SPACE;
  }
}
