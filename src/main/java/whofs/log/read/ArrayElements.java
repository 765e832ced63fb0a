package whofs.log.read;

import java.io.IOException;

/**
 * Gives each element of a JSON array a line of its own, as the array that {@code jq -sc} prints can
 * be longer than any line may be. From the first line that is no array on, it changes nothing.
 */
final class ArrayElements implements ByteSource {
  static final String START = "[{\"";

  private final ByteSource source;
  private int depth;
  private boolean inString;
  private boolean escaped;
  private boolean atLineStart;
  private boolean pastArrays;

  ArrayElements(ByteSource source) {
    this.source = source;
  }

  @Override
  public int read(byte[] into, int offset, int length) throws IOException {
    int size = source.read(into, offset, length);
    for (int at = offset; at < offset + size && !pastArrays; at++) {
      pastArrays = atLineStart && into[at] != '[';
      into[at] = pastArrays ? into[at] : translate(into[at]);
    }
    return size;
  }

  private byte translate(byte next) {
    atLineStart = next == '\n';
    if (atLineStart) {
      // A torn array must not spoil the next.
      depth = 0;
      inString = false;
      escaped = false;
    }
    if (inString) {
      inString = escaped || next != '"';
      escaped = !escaped && next == '\\';
      return next;
    }
    inString = next == '"';
    return switch (next) {
      case '[', '{' -> depth++ == 0 ? (byte) ' ' : next;
      case ']', '}' -> --depth == 0 ? (byte) ' ' : next;
      case ',' -> depth == 1 ? (byte) '\n' : next;
      default -> next;
    };
  }
}
