package whofs.terminal;

import java.util.List;

/** Prints rows of escaped cells to stdout, aligned under their headings. */
public final class Columns {
  private Columns() {}

  public static void print(List<String> headings, List<List<String>> rows) {
    int[] widths = headings.stream().mapToInt(String::length).toArray();
    for (List<String> row : rows) {
      for (int i = 0; i < widths.length; i++) {
        widths[i] = Math.max(widths[i], Screen.width(row.get(i)));
      }
    }
    printRow(headings, widths);
    rows.forEach(row -> printRow(row, widths));
  }

  private static void printRow(List<String> cells, int[] widths) {
    StringBuilder line = new StringBuilder();
    for (int i = 0; i < widths.length - 1; i++) {
      line.append(cells.get(i)).append(" ".repeat(widths[i] - Screen.width(cells.get(i)) + 2));
    }
    Console.print(line.append(cells.get(widths.length - 1)).toString());
  }
}
