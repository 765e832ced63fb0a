package whofs.log.read;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.stream.IntStream;

/** A line that is wrapped with backslashes. Its pieces come without their margin. */
final class WrappedLine {
  private static final int MAX_DOUBTS = 8;

  private final StringBuilder text = new StringBuilder();
  private final int margin;

  /** Where the indentation of a piece may or may not hide a space. */
  private final List<Integer> doubts = new ArrayList<>();

  private boolean whole;

  WrappedLine(String first, int margin) {
    this.margin = margin;
    append(first);
  }

  /** Returns false if it has grown too long or too doubtful. */
  boolean add(String piece, int pieceMargin) {
    boolean spaced = text.isEmpty() || text.charAt(text.length() - 1) == ' ';
    if (!spaced && pieceMargin == margin + 1) {
      text.append(' ');
    } else if (!spaced && pieceMargin > margin) {
      doubts.add(text.length());
    }
    append(piece);
    return text.length() <= Lines.MAX_BYTES && doubts.size() <= MAX_DOUBTS;
  }

  boolean isWhole() {
    return whole;
  }

  boolean isDoubtful() {
    return !doubts.isEmpty();
  }

  /** What it may have been, with the fewest spaces first. */
  Iterator<String> readings() {
    return IntStream.range(0, 1 << doubts.size())
        .boxed()
        .sorted(Comparator.comparingInt(Integer::bitCount))
        .map(this::withSpaces)
        .iterator();
  }

  private String withSpaces(int chosen) {
    StringBuilder line = new StringBuilder(text);
    for (int i = doubts.size() - 1; i >= 0; i--) {
      if ((chosen & 1 << i) != 0) {
        line.insert(doubts.get(i).intValue(), ' ');
      }
    }
    return line.toString();
  }

  private void append(String piece) {
    whole = !piece.endsWith("\\");
    text.append(piece, 0, piece.length() - (whole ? 0 : 1));
  }
}
