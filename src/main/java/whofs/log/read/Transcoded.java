package whofs.log.read;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.nio.charset.CharsetDecoder;
import java.nio.charset.CodingErrorAction;

/** Text in another encoding, as UTF-8. */
final class Transcoded implements ByteSource {
  private static final int BUFFER_BYTES = 32 * 1024;

  private final ByteSource source;
  private final CharsetDecoder decoder;
  private final ByteBuffer in = ByteBuffer.allocate(BUFFER_BYTES);
  private final CharBuffer characters = CharBuffer.allocate(BUFFER_BYTES);
  private ByteBuffer out = ByteBuffer.allocate(0);

  Transcoded(ByteSource source, Charset encoding) {
    this.source = source;
    this.decoder = encoding.newDecoder().onMalformedInput(CodingErrorAction.REPLACE);
  }

  @Override
  public int read(byte[] into, int offset, int length) throws IOException {
    while (!out.hasRemaining()) {
      byte[] raw = new byte[in.remaining()];
      int size = source.read(raw, 0, raw.length);
      if (size == NONE_YET || size == END) {
        return size;
      }
      decoder.decode(in.put(raw, 0, size).flip(), characters.clear(), false);
      in.compact();
      out = UTF_8.encode(characters.flip());
    }
    int size = Math.min(length, out.remaining());
    out.get(into, offset, size);
    return size;
  }
}
