package whofs.log.read;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.nio.charset.CharsetDecoder;
import java.nio.charset.CodingErrorAction;
import java.time.Duration;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import whofs.linux.Fd;
import whofs.linux.Io;

/**
 * Decompresses a log and converts it to UTF-8. The compression and the encoding are detected from
 * the first bytes, never from the file's name.
 */
final class LogDecoder implements ByteSource {

  static final String ARRAY_START = "[{\"";

  private static final int BUFFER_BYTES = 32 * 1024;
  private static final Map<String, String> EXTERNAL_READERS =
      Map.of(
          "P*M\030", "zstdcat",
          "\004\"M\030", "lz4cat",
          "PK\003\004", "unzip -p",
          "LPKS", "journalctl --file");

  private final LogFile file;
  private PeekableSource unpacked;
  private boolean compressed;
  private @Nullable ByteSource text;

  LogDecoder(LogFile file) {
    this.file = file;
    this.unpacked = new PeekableSource(file);
  }

  @Override
  public int read(byte[] into, int offset, int length) throws IOException {
    if (text == null) {
      text = detect();
    }
    return text == null ? NONE_YET : text.read(into, offset, length);
  }

  private @Nullable ByteSource detect() throws IOException {
    String start = unpacked.peek();
    if (start == null) {
      return null;
    }
    Compression compression = Compression.of(start);
    if (compression != null && !compressed) {
      compressed = true;
      file.stopFollowing();
      unpacked = new PeekableSource(new Decompressor(compression, unpacked, file.fd()));
      return detect();
    }
    for (Map.Entry<String, String> packed : EXTERNAL_READERS.entrySet()) {
      if (start.startsWith(packed.getKey())) {
        throw new IOException(
            "it is packed in a way that whofs does not read; pipe it in through '"
                + packed.getValue()
                + "' and name '-'");
      }
    }
    if (start.startsWith(ARRAY_START)) {
      return new ArraySplitter(unpacked);
    }
    Charset wide = wideEncoding(start);
    return wide == null ? unpacked : new Transcoder(unpacked, wide);
  }

  /**
   * Detects UTF-16 or UTF-32 by the byte-order mark, or UTF-16 without one by the zero byte in each
   * ASCII character. Returns null for any other encoding.
   */
  private static @Nullable Charset wideEncoding(String start) {
    if (start.equals("\377\376\0\0")) {
      return Charset.forName("UTF-32LE");
    }
    if (start.equals("\0\0\376\377")) {
      return Charset.forName("UTF-32BE");
    }
    if (start.startsWith("\377\376") || start.matches("[^\0]\0[^\0]\0")) {
      return UTF_16LE;
    }
    return start.startsWith("\376\377") || start.matches("\0[^\0]\0[^\0]") ? UTF_16BE : null;
  }

  /** A source whose first bytes can be looked at before they are read. */
  private static final class PeekableSource implements ByteSource {
    private final ByteSource source;
    private final byte[] start = new byte[4];
    private int filled;
    private int served;
    private boolean ended;

    PeekableSource(ByteSource source) {
      this.source = source;
    }

    /**
     * Returns the first four bytes as Latin-1: fewer if the source is shorter, null if they have
     * not arrived yet.
     */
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

  /** Converts text from another encoding to UTF-8. */
  private static final class Transcoder implements ByteSource {

    private final ByteSource source;
    private final CharsetDecoder decoder;
    private final ByteBuffer in = ByteBuffer.allocate(BUFFER_BYTES);
    private final CharBuffer characters = CharBuffer.allocate(BUFFER_BYTES);
    private ByteBuffer out = ByteBuffer.allocate(0);

    Transcoder(ByteSource source, Charset encoding) {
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

  /**
   * Puts each element of a JSON array on a line of its own, because the array that {@code jq -sc}
   * prints can exceed the limit on a line's length. From the first line that is not an array on,
   * bytes pass through unchanged.
   */
  private static final class ArraySplitter implements ByteSource {

    private final ByteSource source;
    private int depth;
    private boolean inString;
    private boolean escaped;
    private boolean atLineStart;
    private boolean pastArrays;

    ArraySplitter(ByteSource source) {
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
        // Reset the state, so that a truncated array does not corrupt the array on the next line.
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

  /**
   * Decompresses a source. Blocks on a slow pipe, because the decompression libraries need a
   * blocking InputStream.
   */
  private static final class Decompressor implements ByteSource {
    private static final Duration POLL_TIMEOUT = Duration.ofMillis(100);

    private final Compression compression;
    private final ByteSource packed;
    private final Fd fd;
    private @Nullable InputStream unpacked;

    /**
     * Set during a read of the source, and stays set if that read throws, so that an I/O error is
     * not reported as corrupt data.
     */
    private boolean readingSource;

    private boolean sourceEnded;

    Decompressor(Compression compression, ByteSource packed, Fd fd) {
      this.compression = compression;
      this.packed = packed;
      this.fd = fd;
    }

    @Override
    public int read(byte[] into, int offset, int length) throws IOException {
      try {
        if (unpacked == null) {
          unpacked = compression.unpack(new BlockingInput());
        }
        return unpacked.read(into, offset, length);
      } catch (IOException | RuntimeException e) {
        if (readingSource) {
          throw e;
        }
        String problem =
            sourceEnded
                ? compression == Compression.ZSTD
                    ? "truncated, or was made with --long or --ultra; try 'zstd -dc', and name '-'"
                    : "truncated; get a whole copy"
                : "corrupt, or needs too much memory; try '"
                    + compression.label()
                    + " -dc', and name '-'";
        throw new IOException("the " + compression.label() + " data is " + problem, e);
      }
    }

    private final class BlockingInput extends InputStream {
      private final byte[] buffer = new byte[BUFFER_BYTES];
      private int start;
      private int end;

      @Override
      public int read() throws IOException {
        return fill() ? buffer[start++] & 0xFF : END;
      }

      @Override
      public int read(byte[] into, int offset, int length) throws IOException {
        if (length == 0) {
          return 0;
        }
        if (!fill()) {
          return END;
        }
        int size = Math.min(length, end - start);
        System.arraycopy(buffer, start, into, offset, size);
        start += size;
        return size;
      }

      /**
       * Always claims more input, because GZIPInputStream looks for another gzip member only if
       * this is above 0.
       */
      @Override
      public int available() {
        return 1;
      }

      private boolean fill() throws IOException {
        while (start == end && !sourceEnded) {
          readingSource = true;
          int size = packed.read(buffer, 0, buffer.length);
          readingSource = false;
          if (size == NONE_YET) {
            Io.await(POLL_TIMEOUT, Io.POLLIN, fd);
          }
          sourceEnded = size == END;
          start = 0;
          end = Math.max(size, 0);
        }
        return start < end;
      }
    }
  }
}
