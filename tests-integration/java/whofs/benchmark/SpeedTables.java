package whofs.benchmark;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.Predicate;

/** The speed section's figures, and their ratios beside the targets. */
record SpeedTables(List<Tool> tools, Map<Workload, Map<Tool, Cell>> cells) {
  private static final double FLOOR_TARGET = 1.15;
  private static final double JSON_TARGET = 1.2;
  private static final double UNLOGGED_APPEND_TARGET = 1.5;

  /** One column of ratios: how many times as long {@code slower} takes as {@code faster}. */
  private record Ratio(String heading, Tool slower, Tool faster, Judge judge) {}

  private interface Judge {
    String verdict(Workload workload, double ratio);
  }

  private static final List<Ratio> RATIOS =
      List.of(
          new Ratio(
              "loggedfs / whofs (target)",
              Tool.LOGGEDFS,
              Tool.WHOFS,
              (workload, ratio) -> " (" + workload.target + ")" + mark(ratio >= workload.target)),
          new Ratio(
              "both filtered (1)",
              Tool.LOGGEDFS_FILTERED,
              Tool.WHOFS_FILTERED,
              (workload, ratio) -> mark(ratio >= 1)),
          new Ratio(
              "whofs / passthrough_ll (" + FLOOR_TARGET + ")",
              Tool.WHOFS,
              Tool.PASSTHROUGH_LL,
              (workload, ratio) -> mark(ratio <= FLOOR_TARGET)),
          new Ratio(
              "JSON / text (" + JSON_TARGET + ")",
              Tool.WHOFS_JSON,
              Tool.WHOFS,
              (workload, ratio) -> mark(ratio <= JSON_TARGET)),
          new Ratio("whofs / before", Tool.WHOFS, Tool.WHOFS_BEFORE, (workload, ratio) -> ""),
          new Ratio("whofs / plain", Tool.WHOFS, Tool.PLAIN, (workload, ratio) -> ""),
          new Ratio(
              "one other file / plain (append: " + UNLOGGED_APPEND_TARGET + ")",
              Tool.WHOFS_ONE_FILE,
              Tool.PLAIN,
              (workload, ratio) ->
                  workload == Workload.APPEND ? mark(ratio <= UNLOGGED_APPEND_TARGET) : ""));

  void print(Results results) throws IOException {
    results.table("Microseconds per operation", figures(tools, any -> true, cell -> cell.time));
    results.table("Ratios of the medians; ✓ meets its target, ✗ misses it", ratios());
    results.table(
        "99th percentile of one operation, microseconds",
        figures(tools, workload -> !workload.isJob(), cell -> Table.number(cell.p99.median())));
    List<Tool> servers = tools.stream().filter(tool -> tool != Tool.PLAIN).toList();
    results.table(
        "The server's CPU time per operation, microseconds",
        figures(servers, any -> true, cell -> Table.number(cell.serverCpu())));
  }

  private Table figures(List<Tool> shown, Predicate<Workload> wanted, Function<Cell, ?> figure) {
    Table table = new Table("Workload", shown);
    for (Workload workload : cells.keySet().stream().filter(wanted).toList()) {
      table.row(workload.title, shown.stream().map(cells.get(workload)::get).map(figure).toList());
    }
    return table;
  }

  private Table ratios() {
    List<Ratio> measured =
        RATIOS.stream()
            .filter(ratio -> tools.contains(ratio.slower()) && tools.contains(ratio.faster()))
            .toList();
    Table table = new Table("Workload", measured.stream().map(Ratio::heading).toList());
    for (Workload workload : cells.keySet()) {
      table.row(workload.title, measured.stream().map(ratio -> judged(ratio, workload)).toList());
    }
    return table;
  }

  private String judged(Ratio ratio, Workload workload) {
    Map<Tool, Cell> row = cells.get(workload);
    double value = row.get(ratio.slower()).time.median() / row.get(ratio.faster()).time.median();
    return Table.number(value) + ratio.judge().verdict(workload, value);
  }

  private static String mark(boolean met) {
    return met ? " ✓" : " ✗";
  }
}
