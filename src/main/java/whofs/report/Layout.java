package whofs.report;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import whofs.terminal.Screen;
import whofs.terminal.Screen.Ink;

/** Decides which columns fit the screen and how wide each is, and lays out the lines. */
final class Layout<C extends Layout.Column> {
  /**
   * The widest that a column is padded in a file or a pipe. Cells are not truncated there, and one
   * long name must not widen every other row.
   */
  private static final int MAX_PADDED_WIDTH = 60;

  private final Map<C, Integer> widths = new LinkedHashMap<>();
  private final String indent;
  private final Screen screen;
  private int gap = 2;

  /** What the layout needs to know of a column. */
  interface Column {
    String heading();

    Ink ink();

    boolean isNumber();

    boolean isPath();
  }

  /**
   * @param widest the columns from left to right, each with the width of its widest cell
   * @param steps what is done, in order, until the table fits. Each gives a column and the least
   *     width to shrink it to; 0 drops the column. The gaps are narrowed after the first step.
   */
  Layout(Map<C, Integer> widest, List<Map.Entry<C, Integer>> steps, String indent, Screen screen) {
    this.indent = indent;
    this.screen = screen;
    widest.forEach(
        (column, width) -> widths.put(column, Math.max(width, column.heading().length())));
    if (screen.columns() == Screen.UNLIMITED) {
      widths.replaceAll((column, width) -> Math.min(width, MAX_PADDED_WIDTH));
    } else {
      fit(Map.copyOf(widths), steps);
    }
  }

  boolean has(C column) {
    return widths.containsKey(column);
  }

  String header() {
    return screen.paint(line(Column::heading, false), Ink.FAINT);
  }

  String row(Function<C, String> cells) {
    return line(cells, true);
  }

  private void fit(Map<C, Integer> natural, List<Map.Entry<C, Integer>> steps) {
    for (Map.Entry<C, Integer> step : steps) {
      int excess = excess();
      int minWidth = step.getValue();
      if (excess > 0 && minWidth == 0) {
        widths.remove(step.getKey());
      } else if (excess > 0) {
        widths.computeIfPresent(
            step.getKey(), (key, width) -> Math.min(width, Math.max(minWidth, width - excess)));
      }
      gap = excess() > 0 ? 1 : gap;
    }
    // Give spare width back to the names, since dropping a column may have freed more than was
    // needed.
    for (Map.Entry<C, Integer> step : steps) {
      int spare = Math.max(0, -excess());
      widths.computeIfPresent(
          step.getKey(), (key, width) -> Math.min(width + spare, natural.getOrDefault(key, width)));
    }
  }

  private int excess() {
    int total = indent.length() + gap * (widths.size() - 1);
    return total + widths.values().stream().mapToInt(width -> width).sum() - screen.columns();
  }

  private String line(Function<C, String> cells, boolean coloured) {
    StringBuilder line = new StringBuilder();
    // Padding is written only once text follows it, so that no line has trailing spaces.
    int pendingSpaces = indent.length();
    for (Map.Entry<C, Integer> entry : widths.entrySet()) {
      C column = entry.getKey();
      String text = cut(column, cells.apply(column).stripTrailing(), entry.getValue());
      int padding = Math.max(0, entry.getValue() - Screen.width(text));
      pendingSpaces += column.isNumber() ? padding : 0;
      if (!text.isEmpty()) {
        Ink ink = text.equals(Cells.NOTHING) ? Ink.FAINT : column.ink();
        line.append(" ".repeat(pendingSpaces))
            .append(screen.paint(text, coloured ? ink : Ink.PLAIN));
        pendingSpaces = 0;
      }
      pendingSpaces += gap + (column.isNumber() ? 0 : padding);
    }
    return line.toString();
  }

  private String cut(C column, String text, int width) {
    if (screen.columns() == Screen.UNLIMITED) {
      return text;
    }
    boolean path = column.isPath() || text.startsWith("/");
    return path ? screen.keepEnd(text, width) : screen.keepStart(text, width);
  }
}
