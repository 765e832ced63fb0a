package whofs.log.read;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.Objects;
import java.util.function.LongConsumer;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Repairs log lines that were copied from a web page, a mail or a terminal: removes indentation,
 * quote marks and colour codes, and joins an event that was broken over several lines.
 */
final class PastedLines {
  private static final char ESCAPE = '\033';

  private static final Pattern COLOUR_CODE = Pattern.compile("\033\\[[0-9;:]{0,40}[mK]");

  private static final char NO_BREAK_SPACE = '\u00a0';

  private final LineParser parser;
  private final LongConsumer foreign;

  private @Nullable WrappedLine wrapped;
  private @Nullable MultilineObject object;
  private boolean guessedSpace;
  private long firstHeld;
  private long heldLines;

  /** {@code foreign} gets the number of each line that is no part of an event or a notice. */
  PastedLines(LineParser parser, LongConsumer foreign) {
    this.parser = parser;
    this.foreign = foreign;
  }

  /** Takes the next line. Returns the entry that the line holds or completes, or else null. */
  @Nullable LogEntry add(String raw, long number) {
    boolean coloured = raw.indexOf(ESCAPE) >= 0 && (!parser.isVerbatim() || hasAddedColours(raw));
    String line = coloured ? removeColours(raw).stripTrailing() : raw;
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

  boolean hasGuessedSpace() {
    return guessedSpace;
  }

  /**
   * Reports the lines of an incomplete event as foreign, and discards them. Must be called at the
   * end of a file.
   */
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
      object = new MultilineObject();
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

  private @Nullable LogEntry continueObject(MultilineObject held, String body) throws Malformed {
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
    Iterator<String> candidates = held.candidates();
    while (true) {
      try {
        LogEntry entry = complete(candidates.next());
        guessedSpace |= held.isAmbiguous();
        return entry;
      } catch (Malformed e) {
        Malformed.unless(candidates.hasNext());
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

  /** The length of the line's margin: its indentation and any '>' quote marks. */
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

  static String removeColours(String line) {
    return line.indexOf(ESCAPE) < 0 ? line : COLOUR_CODE.matcher(line).replaceAll("");
  }

  /**
   * Whether the colour codes came from a tool and are not part of a file name: the line starts with
   * one, or holds grep's own reset sequence.
   */
  private static boolean hasAddedColours(String line) {
    return line.charAt(0) == ESCAPE || line.contains("\033[m\033[K");
  }

  /** A line that is wrapped with backslashes. Its pieces come without their margin. */
  private static final class WrappedLine {
    private static final int MAX_AMBIGUOUS = 8;

    private final StringBuilder text = new StringBuilder();
    private final int margin;

    /**
     * The offsets of the line breaks at which the next piece's indentation may or may not hide a
     * space.
     */
    private final List<Integer> ambiguousBreaks = new ArrayList<>();

    private boolean whole;

    WrappedLine(String first, int margin) {
      this.margin = margin;
      append(first);
    }

    /**
     * Appends a piece. Returns false if the line has grown too long or has too many ambiguous
     * breaks.
     */
    boolean add(String piece, int pieceMargin) {
      boolean spaced = text.isEmpty() || text.charAt(text.length() - 1) == ' ';
      if (!spaced && pieceMargin == margin + 1) {
        text.append(' ');
      } else if (!spaced && pieceMargin > margin) {
        ambiguousBreaks.add(text.length());
      }
      append(piece);
      return text.length() <= LineSplitter.MAX_BYTES && ambiguousBreaks.size() <= MAX_AMBIGUOUS;
    }

    boolean isWhole() {
      return whole;
    }

    boolean isAmbiguous() {
      return !ambiguousBreaks.isEmpty();
    }

    /** Every line that the pieces may have come from, with the fewest added spaces first. */
    Iterator<String> candidates() {
      return IntStream.range(0, 1 << ambiguousBreaks.size())
          .boxed()
          .sorted(Comparator.comparingInt(Integer::bitCount))
          .map(this::withSpaces)
          .iterator();
    }

    private String withSpaces(int chosen) {
      StringBuilder line = new StringBuilder(text);
      for (int i = ambiguousBreaks.size() - 1; i >= 0; i--) {
        if ((chosen & 1 << i) != 0) {
          line.insert(ambiguousBreaks.get(i).intValue(), ' ');
        }
      }
      return line.toString();
    }

    private void append(String piece) {
      whole = !piece.endsWith("\\");
      text.append(piece, 0, piece.length() - (whole ? 0 : 1));
    }
  }

  /**
   * A JSON object that is spread over lines, as jq prints it. Its lines come without their margin.
   */
  private static final class MultilineObject {
    private static final Pattern PIECE =
        Pattern.compile(
            "\".*|\\[|(?:[\\]}]|[\\d.eE+-]++|true|false|null|\\{\\}|\\[\\]),?", Pattern.DOTALL);

    private final StringBuilder text = new StringBuilder("{");
    private int depth = 1;
    private String last = "{";

    /**
     * Appends a line. Returns false if the line cannot be part of the object, which is then
     * truncated, or if the object is too long.
     */
    boolean add(String line) {
      boolean startsElement = line.equals("{") && (last.endsWith("[") || last.equals("},"));
      if (!startsElement && !PIECE.matcher(line).matches()) {
        return false;
      }
      if (line.startsWith("}") || line.startsWith("]")) {
        depth--;
      } else if (line.endsWith("{") || line.endsWith("[")) {
        depth++;
      }
      last = line;
      text.append(line.replaceFirst("^(\"\\w++\") ?: ", "$1:"));
      return text.length() <= LineSplitter.MAX_BYTES;
    }

    boolean isWhole() {
      return depth == 0;
    }

    /** The whole object on one line. */
    String text() {
      return text.toString();
    }
  }
}
