package whofs.log.read;

import io.airlift.compress.zstd.ZstdInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.Locale;
import java.util.zip.GZIPInputStream;
import org.apache.commons.compress.compressors.bzip2.BZip2CompressorInputStream;
import org.jspecify.annotations.Nullable;
import org.tukaani.xz.XZInputStream;

/** The compression formats of rotated logs. A file may hold several streams, one after another. */
enum Compression {
  GZIP("\037\213"),
  XZ("\3757zX"),
  ZSTD("(\265/\375"),
  BZIP2("BZh");

  private static final int BUFFER_BYTES = 32 * 1024;

  /** The xz decoder's memory limit. Data from xz -9 needs a quarter of this. */
  private static final int XZ_MEMORY_KIB = 256 * 1024;

  private final String magic;

  Compression(String magic) {
    this.magic = magic;
  }

  /** Finds the format by its magic number. {@code start} is a file's first bytes, as Latin-1. */
  static @Nullable Compression of(String start) {
    for (Compression compression : values()) {
      if (start.startsWith(compression.magic)) {
        return compression;
      }
    }
    return null;
  }

  /** The name of the format, and of its program. */
  String label() {
    return name().toLowerCase(Locale.ROOT);
  }

  InputStream unpack(InputStream packed) throws IOException {
    return switch (this) {
      case GZIP -> new GZIPInputStream(packed, BUFFER_BYTES);
      case XZ -> new XZInputStream(packed, XZ_MEMORY_KIB);
      case ZSTD -> new ZstdInputStream(packed);
      case BZIP2 -> new BZip2CompressorInputStream(packed, true);
    };
  }
}
