package whofs.log.read;

import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.time.Duration;
import java.util.zip.GZIPInputStream;
import java.util.zip.ZipException;
import org.jspecify.annotations.Nullable;
import whofs.linux.Fd;
import whofs.linux.Io;

/** What is inside a gzip stream of one or more members. It waits for a pipe that is slow. */
final class Gunzipped implements ByteSource {
  private static final int BUFFER_BYTES = 32 * 1024;
  private static final Duration PATIENCE = Duration.ofMillis(100);

  private final ByteSource packed;
  private final Fd fd;
  private @Nullable InputStream inflated;

  Gunzipped(ByteSource packed, Fd fd) {
    this.packed = packed;
    this.fd = fd;
  }

  @Override
  public int read(byte[] into, int offset, int length) throws IOException {
    try {
      if (inflated == null) {
        inflated = new GZIPInputStream(new Blocking(), BUFFER_BYTES);
      }
      return inflated.read(into, offset, length);
    } catch (EOFException e) {
      throw new IOException("the gzip data is truncated; get a whole copy", e);
    } catch (ZipException e) {
      throw new IOException("the gzip data is corrupt; get a sound copy", e);
    }
  }

  private final class Blocking extends InputStream {
    @Override
    public int read() throws IOException {
      byte[] one = new byte[1];
      return read(one, 0, 1) == END ? END : one[0] & 0xFF;
    }

    @Override
    public int read(byte[] into, int offset, int length) throws IOException {
      int size = packed.read(into, offset, length);
      while (size == NONE_YET) {
        Io.await(PATIENCE, Io.POLLIN, fd);
        size = packed.read(into, offset, length);
      }
      return size;
    }

    /** GZIPInputStream looks for another member only if this says that there is more. */
    @Override
    public int available() {
      return 1;
    }
  }
}
