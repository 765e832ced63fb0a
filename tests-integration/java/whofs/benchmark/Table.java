package whofs.benchmark;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** A Markdown table that also lines up in a terminal: names at the left, figures at the right. */
final class Table {
  private final List<List<String>> rows = new ArrayList<>();

  Table(String corner, List<?> columns) {
    row(corner, columns);
  }

  /** About three significant digits. */
  static String number(double value) {
    String format = value >= 100 ? "%,.0f" : value >= 10 ? "%.1f" : "%.2f";
    return String.format(Locale.ROOT, format, value);
  }

  void row(Object name, List<?> cells) {
    rows.add(Stream.concat(Stream.of(name), cells.stream()).map(String::valueOf).toList());
  }

  @Override
  public String toString() {
    int[] widths = IntStream.range(0, rows.get(0).size()).map(this::width).toArray();
    List<String> lines = new ArrayList<>();
    for (List<String> row : rows) {
      StringBuilder line = new StringBuilder("|");
      for (int i = 0; i < widths.length; i++) {
        line.append(String.format(" %" + (i == 0 ? "-" : "") + widths[i] + "s |", row.get(i)));
      }
      lines.add(line.toString());
    }
    lines.add(
        1,
        IntStream.range(0, widths.length)
            .mapToObj(i -> "-".repeat(widths[i] + 1) + (i == 0 ? "-" : ":"))
            .collect(Collectors.joining("|", "|", "|")));
    return String.join("\n", lines);
  }

  private int width(int column) {
    return rows.stream().mapToInt(row -> row.get(column).length()).reduce(1, Math::max);
  }
}
