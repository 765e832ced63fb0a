package whofs.log.read;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;
import whofs.text.Names;

/** Cuts bytes into lines, in bounded memory. A line that is still being written is held back. */
final class LineSplitter {
  static final int MAX_BYTES = 1 << 20;
  private static final int INITIAL_BYTES = 32 * 1024;
  private static final char BYTE_ORDER_MARK = '\uFEFF';
  private static final char REPLACEMENT = '\uFFFD';

  private final ByteSource source;
  private final Runnable onTooLong;
  private byte[] buffer = new byte[INITIAL_BYTES];

  /**
   * The bytes of the last read as Latin-1, because String.indexOf finds a newline many bytes at a
   * time.
   */
  private String latest = "";

  private int start;
  private int end;
  private long number;
  private boolean discarding;
  private boolean ended;

  LineSplitter(ByteSource source, Runnable onTooLong) {
    this.source = source;
    this.onTooLong = onTooLong;
  }

  /**
   * Returns the next line without trailing whitespace that means nothing, or null if there is none
   * yet or the source has ended.
   */
  @Nullable String next() throws IOException {
    while (true) {
      // Skip NUL bytes. If a log is truncated under a writer without O_APPEND, the next write
      // leaves a hole, which reads as zeros.
      while (start < end && buffer[start] == 0) {
        start++;
      }
      int lineEnd = findLineEnd();
      if (lineEnd < end || (ended && (start < end || discarding))) {
        String line = take(lineEnd);
        if (line != null) {
          return line;
        }
      } else if (ended || !fill()) {
        return null;
      }
    }
  }

  /** The number of the last line read, counting from 1. */
  long number() {
    return number;
  }

  boolean ended() {
    return ended;
  }

  private int findLineEnd() {
    int base = end - latest.length();
    int found = latest.indexOf('\n', start - base);
    return found < 0 ? end : base + found;
  }

  private @Nullable String take(int lineEnd) {
    int from = start;
    int length = lineEnd - from;
    start = Math.min(lineEnd + 1, end);
    number++;
    if (length > 0 && buffer[from + length - 1] == '\r') {
      length--;
    }
    if (discarding || length > MAX_BYTES) {
      discarding = false;
      onTooLong.run();
      return null;
    }
    // The JDK's decoder is much the faster, but loses bytes that are not UTF-8.
    String line = new String(buffer, from, length, UTF_8);
    if (line.indexOf(REPLACEMENT) >= 0) {
      line = Names.decode(buffer, from, length);
    }
    int last = line.length();
    while (last > 0 && line.charAt(last - 1) <= ' ' && !TextParser.endsInOwnSpace(line, last)) {
      last--;
    }
    return line.substring(last > 0 && line.charAt(0) == BYTE_ORDER_MARK ? 1 : 0, last);
  }

  /** Reads more bytes into the buffer. Returns false if none are available yet. */
  private boolean fill() throws IOException {
    if (end - start > MAX_BYTES + 1) {
      discarding = true;
      start = end;
    }
    if (start > 0) {
      System.arraycopy(buffer, start, buffer, 0, end - start);
      end -= start;
      start = 0;
    }
    if (end == buffer.length) {
      buffer = Arrays.copyOf(buffer, 2 * end);
    }
    int size = source.read(buffer, end, buffer.length - end);
    ended = size == ByteSource.END;
    latest = new String(buffer, end, Math.max(size, 0), ISO_8859_1);
    end += latest.length();
    return size != ByteSource.NONE_YET;
  }
}
