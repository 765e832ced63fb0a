package whofs.report;

import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneId;
import java.time.format.DateTimeFormatter;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.linux.Fd;
import whofs.linux.Users;
import whofs.log.JsonLine;
import whofs.log.RecordFormat;
import whofs.terminal.Output;
import whofs.terminal.Screen;
import whofs.terminal.Terminal;
import whofs.text.Amounts;
import whofs.totals.Order;
import whofs.totals.Sum;
import whofs.totals.Totals;
import whofs.totals.Totals.Change;
import whofs.totals.UsageTable;

/** Puts a report on stdout: once, or again and again while its logs are followed. */
public final class ReportView {
  private static final long REDRAW_INTERVAL = Duration.ofSeconds(1).toNanos();
  private static final String HOME = "\033[H";
  private static final String ERASE_LINE = "\033[2K";
  private static final String ERASE_BELOW = "\033[J";

  private final Report report;
  private final RecordFormat format;
  private final Choice choice;
  private final Output out;
  private long due = System.nanoTime();
  private long drawnVersion = -1;
  private @Nullable Terminal drawnOn;

  /**
   * Which rows to show.
   *
   * @param grouped whether the user has asked for a grouping
   * @param sum with {@code order}, used only if the report adds up
   */
  public record Choice(int limit, boolean grouped, Sum sum, Order order) {}

  public ReportView(Report report, RecordFormat format, Choice choice, Output out) {
    this.report = report;
    this.format = format;
    this.choice = choice;
    this.out = out;
  }

  public void print() {
    if (report.usage != null) {
      sums(report.usage, choice.limit()).forEach(out::line);
    } else if (format == RecordFormat.JSON) {
      new JsonReport(ZoneId.systemDefault())
          .print(report, choice.limit(), choice.grouped(), out::line);
    } else {
      table().print(choice.limit(), out::line);
    }
    out.flush();
  }

  /** Redraws once a second at most. */
  public void refresh() {
    if (System.nanoTime() - due >= 0) {
      redraw();
      due = System.nanoTime() + REDRAW_INTERVAL;
    }
  }

  /**
   * Shows the report again if it has changed. A terminal is redrawn in place, and the last table
   * stays after the exit. A file or a pipe gets one report after another.
   */
  public void redraw() {
    Terminal terminal = format == RecordFormat.TEXT ? Terminal.on(Fd.STDOUT) : null;
    if (report.version() == drawnVersion
        && (terminal == null || (terminal.equals(drawnOn) && !report.hasLiveRates()))) {
      return;
    }
    if (terminal != null) {
      paint(terminal);
    } else {
      if (format == RecordFormat.TEXT && drawnVersion > 0) {
        out.line("");
      }
      print();
    }
    drawnVersion = report.version();
    drawnOn = terminal;
  }

  private void paint(Terminal terminal) {
    if (drawnOn == null) {
      // Scroll the screen's earlier content into the scrollback, so that drawing does not erase it.
      out.text("\n".repeat(terminal.rows() - 1));
    }
    int height = Math.max(1, terminal.rows() - 1);
    List<String> lines =
        report.usage == null
            ? table().within(height, choice.limit())
            : sums(report.usage, Math.min(height, choice.limit())).stream().limit(height).toList();
    out.text(HOME);
    for (String line : lines.isEmpty() ? List.of("Waiting for events") : lines) {
      out.line(ERASE_LINE + line);
    }
    out.text(ERASE_BELOW);
    out.flush();
  }

  private List<String> sums(UsageTable usage, int limit) {
    UsageTable.Rows rows = usage.rows(choice.sum(), choice.order(), limit, null);
    UsageFormat sums =
        new UsageFormat(
            choice.sum(),
            choice.order(),
            null,
            report.seesSyncs,
            report.hasOtherHosts ? uid -> null : Users::name);
    if (format == RecordFormat.JSON) {
      JsonLine json = new JsonLine();
      return rows.top().stream().map(row -> json.object(sums.fields(row))).toList();
    }
    Screen screen = Terminal.screen();
    List<String> lines = new ArrayList<>();
    screen.warn(report.caveats(), lines::add);
    if (rows.count() > 0) {
      lines.addAll(sums.lines(rows.top(), screen));
    }
    if (rows.count() > limit) {
      lines.add(
          screen.paint(
              Amounts.count(rows.count() - limit, "more row") + "; see --top", Screen.Ink.FAINT));
    }
    return lines;
  }

  private Table table() {
    return new Table(report, Terminal.screen(), ZoneId.systemDefault(), Users::name);
  }

  /** A report for scripts: one JSON object for each file and program. */
  static final class JsonReport {

    private final JsonLine json = new JsonLine();
    private final DateTimeFormatter times;

    JsonReport(ZoneId zone) {
      this.times =
          DateTimeFormatter.ofPattern("uuuu-MM-dd'T'HH:mm:ss.SSSSSSxxx", Locale.ROOT)
              .withZone(zone);
    }

    /**
     * Prints the top {@code limit} rows, biggest writer first. The rows of a group stay together
     * only if {@code grouped}.
     */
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
      json.number(
          "bytes_allocated", totals.bytesAllocated > 0 ? totals.bytesAllocated : Event.UNKNOWN);
      json.number("reads", totals.reads);
      json.number("bytes_read", totals.bytesRead);
      json.number("failures", totals.failures);
      json.string("first", time(row.activity.first));
      json.string("last", time(row.activity.last));
      json.number("events", row.activity.events);
      for (Change change : Change.ALL) {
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
}
