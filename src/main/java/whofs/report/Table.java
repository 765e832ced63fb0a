package whofs.report;

import java.time.ZoneId;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;
import whofs.report.Cells.Column;
import whofs.terminal.Screen;
import whofs.terminal.Screen.Ink;
import whofs.text.Amounts;

/** A report for people: a heading for each group, and under it a line for each row. */
record Table(Report report, Screen screen, ZoneId zone, LongFunction<@Nullable String> userNames) {
  private static final String INDENT = "  ";
  private static final String CONTINUATION = INDENT.repeat(2);
  private static final List<Map.Entry<Column, Integer>> SHRINK_STEPS =
      List.of(
          Map.entry(Column.CHANGES, 0),
          Map.entry(Column.FILE, 32),
          Map.entry(Column.PROGRAM, 15),
          Map.entry(Column.USER, 8),
          Map.entry(Column.FILE, 20),
          Map.entry(Column.FIRST, 0),
          Map.entry(Column.FILE, 16),
          Map.entry(Column.ACTIVITY, 0),
          Map.entry(Column.LAST, 0),
          Map.entry(Column.READS, 0),
          Map.entry(Column.FAILED, 0),
          Map.entry(Column.USER, 0),
          Map.entry(Column.WRITES, 0),
          Map.entry(Column.PROGRAM, 8),
          Map.entry(Column.FILE, 8),
          Map.entry(Column.PIDS, 0),
          Map.entry(Column.RATE, 0),
          Map.entry(Column.WRITTEN, 0));

  /** Prints the highest {@code limit} rows. */
  void print(int limit, Consumer<String> out) {
    print(report.top(limit), report.writers(), out);
  }

  /**
   * Returns the table with as many of the top {@code limit} rows as fit in {@code height} lines.
   */
  List<String> within(int height, int limit) {
    List<Row> top = report.top(Math.max(1, Math.min(limit, height)));
    long writers = report.writers();
    List<String> lines = new ArrayList<>();
    int shown = top.size();
    do {
      lines.clear();
      print(top.subList(0, shown), writers, lines::add);
    } while (lines.size() > height && --shown > 0);
    return lines.subList(0, Math.min(lines.size(), height));
  }

  private void print(List<Row> rows, long writers, Consumer<String> out) {
    screen.warn(report.caveats(), out);
    if (rows.isEmpty()) {
      return;
    }
    Cells cells = new Cells(report.timeline, screen, zone, userNames);
    Layout<Column> layout = layoutOf(rows, cells);
    screen.wrap("", Amounts.count(report.events, "event") + " " + cells.span(), Ink.PLAIN, out);
    out.accept("");
    out.accept(layout.header());
    for (List<Row> group : report.grouping.group(rows)) {
      if (report.grouping == Grouping.HOST) {
        out.accept("");
        printHeading(cells.heading(Grouping.HOST, group), out);
        for (List<Row> file : Grouping.FILE.group(group)) {
          printGroup(cells.heading(Grouping.FILE, file), file, cells, layout, out);
        }
      } else {
        printGroup(cells.heading(report.grouping, group), group, cells, layout, out);
      }
    }
    if (rows.size() < report.size()) {
      long hiddenWriters = writers - rows.stream().filter(row -> row.totals.writes > 0).count();
      String hidden = Amounts.count(report.size() - rows.size(), "more row");
      String writing = hiddenWriters == 0 ? "none" : Amounts.count(hiddenWriters);
      screen.wrap("", hidden + ", " + writing + " with writes; see --top", Ink.FAINT, out);
    }
  }

  private void printGroup(
      String heading, List<Row> rows, Cells cells, Layout<Column> layout, Consumer<String> out) {
    printHeading(heading, out);
    for (Row row : rows) {
      out.accept(layout.row(column -> cells.of(row, column)));
      if (!layout.has(Column.CHANGES)) {
        screen.wrap(CONTINUATION, cells.of(row, Column.CHANGES), Column.CHANGES.ink, out);
      }
    }
  }

  private void printHeading(String heading, Consumer<String> out) {
    out.accept(screen.paint(screen.keepEnd(heading, screen.columns()), Ink.BOLD));
  }

  private Layout<Column> layoutOf(List<Row> rows, Cells cells) {
    Map<Column, Integer> widths = new EnumMap<>(Column.class);
    for (Column column : Column.under(report.grouping, report.measuresRates)) {
      // A time or a sparkline is equally wide in every row, so measuring one row is enough.
      boolean uniform = List.of(Column.FIRST, Column.LAST, Column.ACTIVITY).contains(column);
      int widest = 0;
      for (Row row : uniform ? rows.subList(0, 1) : rows) {
        widest = Math.max(widest, Screen.width(cells.of(row, column)));
      }
      if (widest > 0 || column != Column.CHANGES) {
        widths.put(column, widest);
      }
    }
    return new Layout<>(widths, SHRINK_STEPS, INDENT, screen);
  }
}
