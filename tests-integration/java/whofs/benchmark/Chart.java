package whofs.benchmark;

import java.util.List;
import java.util.Map;

/** Draws each workload's times as bars from zero, scaled to its slowest tool. */
final class Chart {
  private static final Map<Tool, String> COLOURS =
      Map.of(
          Tool.PLAIN, "#57606a",
          Tool.WHOFS, "#0969da",
          Tool.LOGGEDFS, "#e08a1e",
          Tool.PASSTHROUGH_LL, "#afb8c1");
  private static final List<Tool> ORDER =
      List.of(Tool.LOGGEDFS, Tool.WHOFS, Tool.PASSTHROUGH_LL, Tool.PLAIN);
  private static final int COLUMNS = 2;
  private static final int MARGIN = 20;
  private static final int TOP = 64;
  private static final int PANEL_WIDTH = 420;
  private static final int PANEL_HEIGHT = 108;
  private static final int NAME_WIDTH = 100;
  private static final int LONGEST_BAR = 230;
  private static final int BAR_PITCH = 18;

  private final StringBuilder svg = new StringBuilder();

  private Chart() {}

  static String draw(Map<Workload, Map<Tool, Cell>> cells) {
    Chart chart = new Chart();
    chart.text(MARGIN, 30, "font-size='16'", "Time per operation: shorter is better");
    int index = 0;
    for (Workload workload : cells.keySet()) {
      int x = MARGIN + index % COLUMNS * PANEL_WIDTH;
      chart.panel(x, TOP + index / COLUMNS * PANEL_HEIGHT, workload, cells.get(workload));
      index++;
    }
    int width = MARGIN + COLUMNS * PANEL_WIDTH;
    int height = TOP + (index + COLUMNS - 1) / COLUMNS * PANEL_HEIGHT - 10;
    return """
        <svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' font-family='sans-serif' font-size='12'>
        <rect width='%1$d' height='%2$d' fill='white'/>
        %3$s</svg>
        """
        .formatted(width, height, chart.svg);
  }

  private void panel(int x, int top, Workload workload, Map<Tool, Cell> row) {
    text(x, top, "font-weight='bold' font-size='13'", workload.title);
    List<Tool> tools = ORDER.stream().filter(row::containsKey).toList();
    double slowest =
        tools.stream().mapToDouble(tool -> row.get(tool).time.median()).max().orElse(1);
    int y = top;
    for (Tool tool : tools) {
      y += BAR_PITCH;
      double micros = row.get(tool).time.median();
      int length = (int) Math.ceil(LONGEST_BAR * micros / slowest);
      String style = tool == Tool.WHOFS ? "font-weight='bold'" : "";
      text(x, y, style, tool.toString());
      svg.append(
          "<rect x='%d' y='%d' width='%d' height='13' fill='%s'/>\n"
              .formatted(x + NAME_WIDTH, y - 11, length, COLOURS.get(tool)));
      String time =
          slowest < 5000 ? Table.number(micros) + " µs" : Table.number(micros / 1e3) + " ms";
      text(x + NAME_WIDTH + length + 6, y, style, time);
    }
  }

  private void text(int x, int y, String style, String text) {
    svg.append("<text x='%d' y='%d' fill='#1f2328' %s>%s</text>\n".formatted(x, y, style, text));
  }
}
