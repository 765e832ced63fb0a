package whofs.report;

import java.io.IOException;
import java.time.Instant;
import java.time.ZoneId;
import java.time.format.DateTimeFormatter;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Locale;
import java.util.function.Consumer;
import whofs.event.Event;
import whofs.log.JsonLine;

/** A report for scripts: one JSON object for each file and program. */
final class JsonReport {
  private static final List<Change> CHANGES = List.of(Change.values());

  private final JsonLine json = new JsonLine();
  private final DateTimeFormatter times;

  JsonReport(ZoneId zone) {
    this.times =
        DateTimeFormatter.ofPattern("uuuu-MM-dd'T'HH:mm:ss.SSSSSSxxx", Locale.ROOT).withZone(zone);
  }

  /** The biggest writer is first. Only when {@code grouped} do rows of one group stay together. */
  void print(Report report, int limit, boolean grouped, Consumer<String> out) {
    List<Row> top = report.top(limit);
    for (List<Row> group : grouped ? report.grouping.group(top) : List.of(top)) {
      for (Row row : group) {
        out.accept(json.object(unused -> write(row, report)));
      }
    }
  }

  private void write(Row row, Report report) throws IOException {
    Totals totals = row.totals;
    json.string(report.grouping.name().toLowerCase(Locale.ROOT), row.key.label());
    json.string("path", row.key.path());
    json.string("comm", row.key.comm());
    json.number("uid", row.key.uid());
    json.numbers("pids", row.pids.toArray());
    if (row.pids.overflowed) {
      json.bool("pids_truncated", true);
    }
    json.number("writes", totals.writes);
    json.number("bytes_written", totals.bytesWritten);
    json.number("reads", totals.reads);
    json.number("bytes_read", totals.bytesRead);
    json.number("failures", totals.failures);
    json.string("first", time(row.activity.first));
    json.string("last", time(row.activity.last));
    json.number("events", row.activity.events);
    for (Change change : CHANGES) {
      json.number(change.field, totals.count(change));
    }
    json.number("unsized_writes", totals.unsizedWrites);
    json.number("unfinished", totals.unfinished);
    if (totals.unsizedWrites > 0) {
      json.number("bytes_grown", totals.bytesGrown);
      json.number("shared_writes", totals.sharedWrites);
    }
    if (totals.deletedWrites > 0) {
      json.bool("deleted", true);
    }
    if (report.measuresRates) {
      json.number("bytes_per_second", row.rate == null ? 0 : row.rate.perSecond(Event.now()));
    }
  }

  private String time(long micros) {
    return times.format(Instant.EPOCH.plus(micros, ChronoUnit.MICROS));
  }
}
