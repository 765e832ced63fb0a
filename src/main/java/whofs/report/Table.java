package whofs.report;

import java.time.ZoneId;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;
import whofs.report.Cells.Column;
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
    for (String caveat : report.caveats()) {
      wrap("", "Warning: " + caveat + ".", Ink.RED, out);
    }
    if (rows.isEmpty()) {
      return;
    }
    Cells cells = new Cells(report.timeline, screen, zone, userNames);
    Layout layout = new Layout(Column.under(report.grouping, report.measuresRates), rows, cells);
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

  /** Decides which columns fit the screen and how wide each is, and lays out the lines. */
  private final class Layout {
    static final String INDENT = "  ";

    /**
     * The widest that a column is padded in a file or a pipe. Cells are not truncated there, and
     * one long name must not widen every other row.
     */
    private static final int MAX_PADDED_WIDTH = 60;

    /**
     * The steps taken, in order, until the table fits the screen. Each gives a column and the least
     * width to shrink it to; 0 drops the column.
     */
    private static final List<Map.Entry<Column, Integer>> SHRINK_STEPS =
        List.of(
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

    private final Map<Column, Integer> widths = new EnumMap<>(Column.class);
    private int gap = 2;

    Layout(List<Column> columns, List<Row> rows, Cells cells) {

      Map<Column, Integer> natural = new EnumMap<>(Column.class);
      for (Column column : columns) {
        // A time or a sparkline is equally wide in every row, so measuring one row is enough.
        boolean uniform = List.of(Column.FIRST, Column.LAST, Column.ACTIVITY).contains(column);
        int widest = 0;
        for (Row row : uniform ? rows.subList(0, 1) : rows) {
          widest = Math.max(widest, Screen.width(cells.of(row, column)));
        }
        if (widest > 0 || column != Column.CHANGES) {
          natural.put(column, Math.max(widest, column.name().length()));
        }
      }
      widths.putAll(natural);
      if (screen.columns() == Screen.UNLIMITED) {
        widths.replaceAll((column, width) -> Math.min(width, MAX_PADDED_WIDTH));
      } else {
        fit(natural);
      }
    }

    boolean has(Column column) {
      return widths.containsKey(column);
    }

    String header() {
      return screen.paint(line(Column::name, false), Ink.FAINT);
    }

    String row(Function<Column, String> cells) {
      return line(cells, true);
    }

    private void fit(Map<Column, Integer> natural) {
      if (excess() > 0) {
        widths.remove(Column.CHANGES);
      }
      if (excess() > 0) {
        gap = 1;
      }
      for (Map.Entry<Column, Integer> step : SHRINK_STEPS) {
        int excess = excess();
        int minWidth = step.getValue();
        if (excess > 0 && minWidth == 0) {
          widths.remove(step.getKey());
        } else if (excess > 0) {
          widths.computeIfPresent(
              step.getKey(), (key, width) -> Math.min(width, Math.max(minWidth, width - excess)));
        }
      }
      // Give spare width back to the names, since dropping a column may have freed more than was
      // needed.
      for (Column column : List.of(Column.FILE, Column.PROGRAM, Column.USER)) {
        int spare = Math.max(0, -excess());
        widths.computeIfPresent(
            column, (key, width) -> Math.min(width + spare, natural.getOrDefault(key, width)));
      }
    }

    private int excess() {
      int total = INDENT.length() + gap * (widths.size() - 1);
      return total + widths.values().stream().mapToInt(width -> width).sum() - screen.columns();
    }

    private String line(Function<Column, String> cells, boolean coloured) {
      StringBuilder line = new StringBuilder();
      // Padding is written only once text follows it, so that no line has trailing spaces.
      int pendingSpaces = INDENT.length();
      for (Map.Entry<Column, Integer> entry : widths.entrySet()) {
        Column column = entry.getKey();
        String text = cut(column, cells.apply(column).stripTrailing(), entry.getValue());
        int padding = Math.max(0, entry.getValue() - Screen.width(text));
        pendingSpaces += column.isNumber() ? padding : 0;
        if (!text.isEmpty()) {
          Ink ink = text.equals(Cells.NOTHING) ? Ink.FAINT : column.ink;
          line.append(" ".repeat(pendingSpaces))
              .append(screen.paint(text, coloured ? ink : Ink.PLAIN));
          pendingSpaces = 0;
        }
        pendingSpaces += gap + (column.isNumber() ? 0 : padding);
      }
      return line.toString();
    }

    private String cut(Column column, String text, int width) {
      if (screen.columns() == Screen.UNLIMITED) {
        return text;
      }
      boolean path = column == Column.FILE || text.startsWith("/");
      return path ? screen.keepEnd(text, width) : screen.keepStart(text, width);
    }
  }
}
