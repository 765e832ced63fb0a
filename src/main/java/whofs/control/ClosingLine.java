package whofs.control;

import java.util.List;

/**
 * A line that a server prints for the user when it stops. The text is complete with its prefix, and
 * already escaped.
 */
public record ClosingLine(Kind kind, String text) {
  /** What a line means to a command that has asked the server to stop. */
  public enum Kind {
    /** The server stays to serve files that are still open. */
    DRAINING("whofs: draining: "),
    /** The server stays to write its log. */
    STALLED("whofs: the log is stalled; "),
    NOTE("whofs: ");

    /**
     * The prefix of the line. Earlier releases recognise a line's kind only by this prefix, so it
     * must not change.
     */
    final String start;

    Kind(String start) {
      this.start = start;
    }
  }

  public static ClosingLine of(Kind kind, String message) {
    return new ClosingLine(kind, kind.start + message);
  }

  public static ClosingLine note(String message) {
    return of(Kind.NOTE, message);
  }

  /** Wraps lines as notes, without adding a prefix. */
  public static List<ClosingLine> notes(List<String> texts) {
    return texts.stream().map(text -> new ClosingLine(Kind.NOTE, text)).toList();
  }
}
