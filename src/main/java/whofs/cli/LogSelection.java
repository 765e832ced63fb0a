package whofs.cli;

import java.time.ZoneId;
import java.time.ZonedDateTime;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import whofs.cli.Quantities.TimeSpan;
import whofs.error.UserError;
import whofs.filter.DropCounter;
import whofs.filter.EventFilter;
import whofs.linux.LocalZone;
import whofs.log.RecordFormat;
import whofs.report.LogReading;
import whofs.terminal.Console;

/** The arguments that {@code report} and {@code search} share: which logs, and which events. */
final class LogSelection {
  @Parameters(
      arity = "1..*",
      paramLabel = "LOG",
      description = "A log of whofs or LoggedFS, in any form; - is stdin.")
  List<String> logs = new ArrayList<>();

  @Option(names = "--follow", description = "Keep reading as the logs grow, across rotation.")
  boolean follow;

  @Option(
      names = "--format",
      paramLabel = "text|json|brief",
      description = "Default: text. Only search has brief.")
  RecordFormat format = RecordFormat.TEXT;

  @Option(
      names = "--since",
      paramLabel = "TIME",
      description = "Not before: 2026-12-21, 14:30, both, 10m or today.")
  List<String> since = new ArrayList<>();

  @Option(
      names = "--until",
      paramLabel = "TIME",
      description = "Not after. A date includes its whole day.")
  List<String> until = new ArrayList<>();

  @Option(names = "--key", paramLabel = "NAME", description = "Only JSON events with this label.")
  List<String> keys = new ArrayList<>();

  @Mixin NoCommandLinesOption noCommandLines = new NoCommandLinesOption();
  @Mixin FilterOptions filters = new FilterOptions();

  LogReading.Settings settings(boolean needsIdentity) {
    LocalZone.adopt();
    ZonedDateTime now = ZonedDateTime.now(ZoneId.systemDefault());
    // Repeated values are alternatives, so the earliest --since and the latest --until apply.
    long first =
        parse("--since", since, now).mapToLong(TimeSpan::first).min().orElse(Long.MIN_VALUE);
    long last = parse("--until", until, now).mapToLong(TimeSpan::last).max().orElse(Long.MAX_VALUE);
    if (first > last) {
      throw UserError.usage("--since is later than --until, so nothing can match; swap them");
    }
    EventFilter filter = filters.build(PathFilters.forLogs(Console::warn));
    if (!keys.isEmpty()) {
      filter.require(
          FilterOptions.label("--key", keys), event -> keys.contains(event.origin().key()));
    }
    if (!since.isEmpty()) {
      filter.require(FilterOptions.label("--since", since), event -> event.micros() >= first);
    }
    if (!until.isEmpty()) {
      filter.require(FilterOptions.label("--until", until), event -> event.micros() <= last);
    }
    // A marker of lost events skips the other filters, but must still lie between --since and
    // --until.
    return new LogReading.Settings(
        logs,
        follow,
        new DropCounter(filter),
        gap -> gap.micros() >= first && gap.micros() <= last,
        !keys.isEmpty(),
        needsIdentity || filters.needsIdentity(),
        !filters.patterns.isEmpty(),
        filters.slowerThan != null);
  }

  private static Stream<TimeSpan> parse(String option, List<String> values, ZonedDateTime now) {
    return values.stream().map(text -> parse(option, text, now));
  }

  private static TimeSpan parse(String option, String text, ZonedDateTime now) {
    TimeSpan span = TimeSpan.parse(option, text, now);
    if (text.strip().matches("[\\d.]+")) {
      Console.warn(
          "%s %s is taken as so many seconds ago; a time of day is written 14:30"
              .formatted(option, text.strip()));
    }
    return span;
  }
}
