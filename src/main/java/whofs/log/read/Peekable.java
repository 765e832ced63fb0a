package whofs.log.read;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** A source whose first bytes can be looked at before they are read. */
final class Peekable implements ByteSource {
  private final ByteSource source;
  private final byte[] start = new byte[4];
  private int filled;
  private int served;
  private boolean ended;

  Peekable(ByteSource source) {
    this.source = source;
  }

  /** Four bytes, one a character; fewer if that is all there is; null if they are yet to come. */
  @Nullable String peek() throws IOException {
    while (filled < start.length && !ended) {
      int size = source.read(start, filled, start.length - filled);
      if (size == NONE_YET) {
        return null;
      }
      ended = size == END;
      filled += Math.max(size, 0);
    }
    return new String(start, 0, filled, ISO_8859_1);
  }

  @Override
  public int read(byte[] into, int offset, int length) throws IOException {
    if (served == filled) {
      return ended ? END : source.read(into, offset, length);
    }
    int size = Math.min(length, filled - served);
    System.arraycopy(start, served, into, offset, size);
    served += size;
    return size;
  }
}
