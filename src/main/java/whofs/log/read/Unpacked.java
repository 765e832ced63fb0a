package whofs.log.read;

import java.io.IOException;
import java.io.InputStream;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import whofs.linux.Fd;
import whofs.linux.Io;

/** What is inside compressed data. It waits for a pipe that is slow. */
final class Unpacked implements ByteSource {
  private static final int BUFFER_BYTES = 32 * 1024;
  private static final Duration PATIENCE = Duration.ofMillis(100);

  private final Compression compression;
  private final ByteSource packed;
  private final Fd fd;
  private @Nullable InputStream unpacked;

  /** Stays set if the source throws, so that its fault is not blamed on the data. */
  private boolean readingSource;

  private boolean sourceEnded;

  Unpacked(Compression compression, ByteSource packed, Fd fd) {
    this.compression = compression;
    this.packed = packed;
    this.fd = fd;
  }

  @Override
  public int read(byte[] into, int offset, int length) throws IOException {
    try {
      if (unpacked == null) {
        unpacked = compression.unpack(new Blocking());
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

  private final class Blocking extends InputStream {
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

    /** GZIPInputStream looks for another member only if this says that there is more. */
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
          Io.await(PATIENCE, Io.POLLIN, fd);
        }
        sourceEnded = size == END;
        start = 0;
        end = Math.max(size, 0);
      }
      return start < end;
    }
  }
}
