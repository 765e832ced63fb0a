package whofs.report;

import java.time.ZoneId;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;
import whofs.terminal.Screen;
import whofs.terminal.Screen.Ink;
import whofs.text.Amounts;

/** A report for people: a heading for each group, and under it a line for each row. */
record Table(Report report, Screen screen, ZoneId zone, LongFunction<@Nullable String> userNames) {
  private static final String CONTINUATION = Layout.INDENT.repeat(2);

  /** Prints the highest {@code limit} rows. */
  void print(int limit, Consumer<String> out) {
    print(report.top(limit), report.writers(), out);
  }

  /** The table of as many of the highest {@code limit} rows as fit in that many lines. */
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
    for (String caveat : report.caveats()) {
      wrap("", "Warning: " + caveat + ".", Ink.RED, out);
    }
    if (rows.isEmpty()) {
      return;
    }
    Cells cells = new Cells(report.timeline, screen, zone, userNames);
    Layout layout =
        new Layout(Column.under(report.grouping, report.measuresRates), rows, cells, screen);
    wrap("", Amounts.count(report.events, "event") + " " + cells.span(), Ink.PLAIN, out);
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
      wrap("", hidden + ", " + writing + " with writes; see --top", Ink.FAINT, out);
    }
  }

  private void printGroup(
      String heading, List<Row> rows, Cells cells, Layout layout, Consumer<String> out) {
    printHeading(heading, out);
    for (Row row : rows) {
      out.accept(layout.row(column -> cells.of(row, column)));
      if (!layout.has(Column.CHANGES)) {
        wrap(CONTINUATION, cells.of(row, Column.CHANGES), Column.CHANGES.ink, out);
      }
    }
  }

  private void printHeading(String heading, Consumer<String> out) {
    out.accept(screen.paint(screen.keepEnd(heading, screen.columns()), Ink.BOLD));
  }

  private void wrap(String indent, String text, Ink ink, Consumer<String> out) {
    int room = screen.columns() - indent.length();
    String rest = text;
    while (!rest.isEmpty()) {
      int end = rest.length() <= room ? rest.length() : rest.lastIndexOf(' ', room);
      end = end > 0 ? end : room;
      out.accept(indent + screen.paint(rest.substring(0, end), ink));
      rest = rest.substring(end).stripLeading();
    }
  }
}
