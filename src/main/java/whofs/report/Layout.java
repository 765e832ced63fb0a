package whofs.report;

import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import whofs.terminal.Screen;
import whofs.terminal.Screen.Ink;

/** Which columns fit the screen and how wide each is, and the lines that follow from that. */
final class Layout {
  static final String INDENT = "  ";

  /** Where nothing is cut, one long name must not push every other row apart. */
  private static final int MAX_PADDED_WIDTH = 60;

  /** What is given up to fit, in this order. A width of 0 drops the column. */
  private static final List<Map.Entry<Column, Integer>> CONCESSIONS =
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

  private final Screen screen;
  private final Map<Column, Integer> widths = new EnumMap<>(Column.class);
  private int gap = 2;

  Layout(List<Column> columns, List<Row> rows, Cells cells, Screen screen) {
    this.screen = screen;
    Map<Column, Integer> natural = new EnumMap<>(Column.class);
    for (Column column : columns) {
      // Times and sparklines are all alike.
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
    for (Map.Entry<Column, Integer> concession : CONCESSIONS) {
      int excess = excess();
      int least = concession.getValue();
      if (excess > 0 && least == 0) {
        widths.remove(concession.getKey());
      } else if (excess > 0) {
        widths.computeIfPresent(
            concession.getKey(), (key, width) -> Math.min(width, Math.max(least, width - excess)));
      }
    }
    // A dropped column may free more than was needed.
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

  private String line(Function<Column, String> cells, boolean inked) {
    StringBuilder line = new StringBuilder();
    // Spaces are owed until something follows them, so that no line ends in any.
    int owed = INDENT.length();
    for (Map.Entry<Column, Integer> entry : widths.entrySet()) {
      Column column = entry.getKey();
      String text = cut(column, cells.apply(column).stripTrailing(), entry.getValue());
      int padding = Math.max(0, entry.getValue() - Screen.width(text));
      owed += column.isNumber() ? padding : 0;
      if (!text.isEmpty()) {
        Ink ink = text.equals(Cells.NOTHING) ? Ink.FAINT : column.ink;
        line.append(" ".repeat(owed)).append(screen.paint(text, inked ? ink : Ink.PLAIN));
        owed = 0;
      }
      owed += gap + (column.isNumber() ? 0 : padding);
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
