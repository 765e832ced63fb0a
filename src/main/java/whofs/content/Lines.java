package whofs.content;

import java.io.ByteArrayOutputStream;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Content;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.text.Names;

/** Joins pieces of text into lines, and makes an event of each line. */
public final class Lines {
  /** A longer line is cut to this many bytes. */
  public static final int MAX_LINE = 16_384;

  public static final String CUT_MARK = " [cut]";

  private final Consumer<Event> out;
  private final List<Caller> writers = new ArrayList<>();
  private ByteArrayOutputStream kept = new ByteArrayOutputStream(0);
  private @Nullable Event last;
  private long start;
  private long length;
  private boolean isReported;

  public Lines(Consumer<Event> out) {
    this.out = out;
  }

  /**
   * Adds a piece.
   *
   * @param write the event that the piece belongs to, which gives the line its time and path
   * @param possible those who may have written the piece; empty if anyone may have
   * @param offset where the piece is in the file, or {@link Event#UNKNOWN}
   */
  public void add(Event write, List<Caller> possible, long offset, byte[] piece) {
    int from = 0;
    while (from < piece.length) {
      int end = endOfLine(piece, from);
      if (length == 0) {
        start = offset == Event.UNKNOWN ? offset : offset + from;
      }
      kept.write(piece, from, Math.min(end - from, MAX_LINE + 1 - kept.size()));
      length += Math.min(end + 1, piece.length) - from;
      last = write;
      (possible.isEmpty() ? List.of(Caller.UNKNOWN) : possible)
          .forEach(each -> each.addTo(writers));
      if (end < piece.length) {
        finish();
      }
      from = end + 1;
    }
  }

  /** Emits the line so far, if there is one, and starts the next. */
  public void finish() {
    if (last != null && !isReported) {
      out.accept(lineOf(last));
    }
    last = null;
    length = 0;
    isReported = false;
    writers.clear();
    kept = new ByteArrayOutputStream();
  }

  /**
   * Emits a line that has had no newline since a given time, if it is wanted as it stands. The rest
   * of that line is then left out.
   */
  void offerUnfinished(long before, Predicate<String> wanted) {
    if (last != null && !isReported && last.micros() < before && wanted.test(text())) {
      out.accept(lineOf(last));
      isReported = true;
    }
  }

  static boolean hasNul(byte[] bytes, int from, int to) {
    return new String(bytes, from, to - from, StandardCharsets.ISO_8859_1).indexOf('\0') >= 0;
  }

  /**
   * In a piece with a NUL, fills each run of lines that are not text with NULs. The run then shows
   * as one line, since a newline in binary data means nothing.
   */
  static void joinBinaryLines(byte[] piece) {
    boolean followsBinary = false;
    for (int from = 0; from < piece.length; ) {
      int end = endOfLine(piece, from);
      boolean isBinary =
          hasNul(piece, from, end) || !Names.isUtf8(Names.decode(piece, from, end - from));
      if (isBinary) {
        Arrays.fill(piece, followsBinary ? from - 1 : from, end, (byte) 0);
      }
      followsBinary = isBinary;
      from = end + 1;
    }
  }

  private static int endOfLine(byte[] piece, int from) {
    int end = from;
    while (end < piece.length && piece[end] != '\n') {
      end++;
    }
    return end;
  }

  /** The start of a write's bytes, as {@link Content#data} holds it. */
  static String dataOf(byte[] bytes) {
    String text = Names.decode(bytes, 0, Math.min(bytes.length, Content.MAX_DATA));
    return text.indexOf('\0') >= 0 ? Content.BINARY : text;
  }

  /** Gives an event the one writer that is possible, or else the candidates in place of one. */
  static Event byOneOf(Event write, List<Caller> possible) {
    if (possible.isEmpty() || possible.stream().anyMatch(each -> each.pid() == Event.UNKNOWN)) {
      return write.withCaller(Caller.UNKNOWN);
    }
    return possible.size() == 1
        ? write.withCaller(possible.get(0))
        : write
            .withCaller(Caller.UNKNOWN)
            .withContent(write.content().among(List.copyOf(possible), List.of()));
  }

  private Event lineOf(Event write) {
    boolean isAppend =
        write.effect().placement() == Effect.Placement.APPENDED
            || write.effect().grew() > 0
            || write.effect().grewTogether() > 0;
    Event line =
        Event.of(Operation.WRITE, write.path())
            .size(length)
            .offset(start)
            .effect(
                Effect.NONE.withPlacement(
                    isAppend ? Effect.Placement.APPENDED : Effect.Placement.UNKNOWN))
            .content(write.content().withText(write.content().data(), text()))
            .build(write.micros(), write.caller(), write.origin());
    return byOneOf(line, writers);
  }

  private String text() {
    String text = Names.decode(kept.toByteArray(), 0, Math.min(kept.size(), MAX_LINE));
    if (text.indexOf('\0') >= 0) {
      return Content.BINARY;
    }
    return kept.size() > MAX_LINE ? text + CUT_MARK : text;
  }
}
