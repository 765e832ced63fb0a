package whofs.cli;

import static whofs.text.Escapes.escape;

import java.io.IOException;
import java.io.InputStream;
import java.time.Duration;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import whofs.content.ContentSettings;
import whofs.error.UserError;
import whofs.filter.EventFilter;
import whofs.filter.loggedfs.LoggedFsConfig;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.log.RecordFormat;
import whofs.log.Rotation;
import whofs.log.TextFormat.ProcessName;
import whofs.server.LogSettings;
import whofs.server.Selection;

/** What {@code mount}, {@code watch} and {@code who} log to, in what form, and for how long. */
final class OutputOptions {
  private static final int MAX_KEPT = 1000;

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
      paramLabel = "text|json|brief",
      description = "The form of events (default: text; for who, brief).")
  RecordFormat format;

  @Option(
      names = "--name",
      paramLabel = "comm|argv0",
      description = "The process name in text lines (default: comm).")
  ProcessName name = ProcessName.COMM;

  @Option(names = "--key", paramLabel = "NAME", description = "A label on every JSON event.")
  @Nullable String key;

  @Option(names = "--header", description = "Log a start and an end record, with what is watched.")
  boolean header;

  @Option(names = "--data", description = "Log the first 4096 bytes of each write.")
  boolean data;

  @Mixin NoCommandLinesOption noCommandLines = new NoCommandLinesOption();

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

  /** Set by the loggedfs command; see {@link LogSettings}. */
  boolean likeLoggedFs;

  OutputOptions(RecordFormat byDefault) {
    format = byDefault;
  }

  LogSettings logSettings() {
    Rotation rotation = maxSize == null && keep == null ? null : rotation();
    return new LogSettings(
        file,
        syslog,
        logback,
        rotation,
        lossless,
        format,
        key,
        header,
        noCommandLines.isSet,
        likeLoggedFs);
  }

  /**
   * Combines the filter options and the LoggedFS configuration into the selection of events to log.
   */
  Selection selection(
      FilterOptions filters, PathFilters paths, boolean withIdentity, Consumer<String> warnings) {
    EventFilter filter = filters.build(paths);
    LoggedFsConfig config = load(configuration, warnings);
    ProcessName shown = name;
    if (config != null) {
      filter.require("the configuration", config);
      shown = config.printsProcessName() ? shown : ProcessName.NONE;
    }
    ContentSettings content =
        new ContentSettings(
            filters.writesOnly,
            filters.grep(warnings),
            data,
            paths.watched().size() > 1 || !paths.watchesOnlyFiles());
    boolean needsIdentity =
        withIdentity
            || content.isSet()
            || format != RecordFormat.TEXT
            || filters.needsIdentity()
            || shown == ProcessName.ARGV0
            || (config != null && config.needsCommandLine());
    return new Selection(
        filter,
        filters.kinds(),
        filters.namedOperations(),
        filters.changesOnly,
        filters.failedOnly,
        filters.slowMicros(),
        filters.needsProcess(),
        shown,
        needsIdentity,
        content);
  }

  private static @Nullable LoggedFsConfig load(@Nullable String path, Consumer<String> warnings) {
    if (path == null) {
      return null;
    }
    boolean fromStdin = path.equals("-");
    try (InputStream in = Io.stream(fromStdin ? Fd.STDIN : Fd.CWD.open(path, Flags.O_RDONLY))) {
      return LoggedFsConfig.load(fromStdin ? "stdin" : path, in, warnings);
    } catch (IOException e) {
      throw UserError.usage(
          "cannot read the configuration %s: %s; give -c a readable XML file"
              .formatted(escape(path), e.getMessage()));
    }
  }

  private Rotation rotation() {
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
