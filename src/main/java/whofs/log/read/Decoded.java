package whofs.log.read;

import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;

import java.io.IOException;
import java.nio.charset.Charset;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A log as plain UTF-8. Its first bytes, never its name, say how it is packed and encoded. */
final class Decoded implements ByteSource {

  private static final Map<String, String> UNPACKERS =
      Map.of(
          "P*M\030", "zstdcat",
          "\004\"M\030", "lz4cat",
          "PK\003\004", "unzip -p",
          "LPKS", "journalctl --file");

  private final LogFile file;
  private Peekable unpacked;
  private boolean compressed;
  private @Nullable ByteSource text;

  Decoded(LogFile file) {
    this.file = file;
    this.unpacked = new Peekable(file);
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
      unpacked = new Peekable(new Unpacked(compression, unpacked, file.fd()));
      return detect();
    }
    for (Map.Entry<String, String> packed : UNPACKERS.entrySet()) {
      if (start.startsWith(packed.getKey())) {
        throw new IOException(
            "it is packed in a way that whofs does not read; pipe it in through '"
                + packed.getValue()
                + "' and name '-'");
      }
    }
    if (start.startsWith(ArrayElements.START)) {
      return new ArrayElements(unpacked);
    }
    Charset wide = wideEncoding(start);
    return wide == null ? unpacked : new Transcoded(unpacked, wide);
  }

  /** By the byte-order mark, or without one by the zeros that ASCII gains. */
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
}
