package whofs.cli;

import java.time.Duration;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
import whofs.error.UserError;
import whofs.log.RecordFormat;
import whofs.log.Rotation;

/** What {@code mount} and {@code watch} log to, in what form, and for how long. */
final class OutputOptions {
  private static final int MAX_KEPT = 1000;

  /** The values of {@code --name}. */
  enum Name {
    COMM,
    ARGV0
  }

  @Option(names = "-l", paramLabel = "FILE", description = "Append events to FILE, created 0600.")
  @Nullable String file;

  @Option(names = "--syslog", description = "Send events to the local syslog socket.")
  boolean syslog;

  @Option(
      names = "--logback",
      paramLabel = "FILE",
      description = "Send events where this logback configuration says.")
  @Nullable String logback;

  @Option(
      names = "--log-max-size",
      paramLabel = "SIZE",
      description = "Rotate the log at this size, such as 10M.")
  @Nullable String maxSize;

  @Option(names = "--log-keep", paramLabel = "N", description = "Keep N rotated logs (default: 4).")
  @Nullable Integer keep;

  @Option(
      names = "--lossless",
      description = "Wait for a stalled log instead of dropping and counting events.")
  boolean lossless;

  @Option(
      names = "--format",
      paramLabel = "text|json",
      description = "The form of events (default: text).")
  RecordFormat format = RecordFormat.TEXT;

  @Option(
      names = "--name",
      paramLabel = "comm|argv0",
      description = "The process name in text lines (default: comm).")
  Name name = Name.COMM;

  @Option(names = "--key", paramLabel = "NAME", description = "A label on every JSON event.")
  @Nullable String key;

  @Option(
      names = "-c",
      paramLabel = "FILE",
      description = "A LoggedFS XML configuration; - reads stdin.")
  @Nullable String configuration;

  @Option(
      names = "--duration",
      paramLabel = "TIME",
      description = "End after this long, such as 30s or 5m.")
  @Nullable String duration;

  /** For LoggedFS's scripts, which read the log at once and expect no error without syslog. */
  boolean likeLoggedFs;

  boolean namesDestination() {
    return file != null || syslog || logback != null;
  }

  boolean asksForRotation() {
    return maxSize != null || keep != null;
  }

  Rotation rotation() {
    if (keep != null && (keep < 0 || keep > MAX_KEPT)) {
      throw UserError.usage("--log-keep is " + keep + "; give a number from 0 to " + MAX_KEPT);
    }
    return new Rotation(
        maxSize == null ? Rotation.DEFAULT.maxBytes() : Quantities.size(maxSize),
        keep == null ? Rotation.DEFAULT.keep() : keep);
  }

  @Nullable Duration timeLimit() {
    return duration == null ? null : Quantities.duration(duration);
  }
}
