package whofs.server;

import org.jspecify.annotations.Nullable;
import whofs.log.Backpressure;
import whofs.log.RecordFormat;
import whofs.log.Rotation;

/**
 * Where a mount or watch logs, and in what form.
 *
 * @param rotation null if the user asked for none
 * @param header whether the user asked for a start and an end record
 * @param likeLoggedFs for LoggedFS's scripts, which read the log at once and expect no error
 *     without syslog
 */
public record LogSettings(
    @Nullable String file,
    boolean syslog,
    @Nullable String logback,
    @Nullable Rotation rotation,
    boolean lossless,
    RecordFormat format,
    @Nullable String key,
    boolean header,
    boolean withoutCommandLines,
    boolean likeLoggedFs) {
  boolean namesDestination() {
    return file != null || syslog || logback != null;
  }

  /** Whether the log goes somewhere that it can be read from later. */
  boolean isKept(boolean inBackground) {
    return inBackground || namesDestination();
  }

  Backpressure backpressure() {
    return lossless
        ? Backpressure.LOSSLESS
        : likeLoggedFs ? Backpressure.WRITE_THROUGH : Backpressure.BOUNDED;
  }
}
