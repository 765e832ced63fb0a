package whofs.report;

import java.time.Duration;
import java.time.ZoneId;
import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.linux.Fd;
import whofs.linux.Users;
import whofs.log.RecordFormat;
import whofs.terminal.Output;
import whofs.terminal.Terminal;

/** Puts a report on stdout: once, or again and again while its logs are followed. */
public final class ReportView {
  private static final long REDRAW_INTERVAL = Duration.ofSeconds(1).toNanos();
  private static final String HOME = "\033[H";
  private static final String ERASE_LINE = "\033[2K";
  private static final String ERASE_BELOW = "\033[J";

  private final Report report;
  private final RecordFormat format;
  private final int limit;
  private final boolean grouped;
  private final Output out;
  private long due = System.nanoTime();
  private long drawnVersion = -1;
  private @Nullable Terminal drawnOn;

  public ReportView(Report report, RecordFormat format, int limit, boolean grouped, Output out) {
    this.report = report;
    this.format = format;
    this.limit = limit;
    this.grouped = grouped;
    this.out = out;
  }

  public void print() {
    if (format == RecordFormat.JSON) {
      new JsonReport(ZoneId.systemDefault()).print(report, limit, grouped, out::line);
    } else {
      table().print(limit, out::line);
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

  /** A terminal is painted over, and keeps the last table. Anything else gets one after another. */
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
      // Scrolls what the user had on the screen away, rather than erase it.
      out.text("\n".repeat(terminal.rows() - 1));
    }
    List<String> lines = table().within(Math.max(1, terminal.rows() - 1), limit);
    out.text(HOME);
    for (String line : lines.isEmpty() ? List.of("Waiting for events") : lines) {
      out.line(ERASE_LINE + line);
    }
    out.text(ERASE_BELOW);
    out.flush();
  }

  private Table table() {
    return new Table(report, Terminal.screen(), ZoneId.systemDefault(), Users::name);
  }
}
