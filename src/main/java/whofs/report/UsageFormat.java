package whofs.report;

import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.LongFunction;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.log.JsonLine;
import whofs.terminal.Screen;
import whofs.terminal.Screen.Ink;
import whofs.text.Amounts;
import whofs.text.PathNames;
import whofs.totals.Order;
import whofs.totals.Sum;
import whofs.totals.Totals;
import whofs.totals.UsageRow;

/**
 * Formats the rows of {@code report --sum} and {@code top}.
 *
 * @param interval the length of the table's last interval, for the rates; null for no rates
 * @param isTimed whether the source sees syncs and times calls
 */
public record UsageFormat(
    Sum sum,
    Order order,
    @Nullable Duration interval,
    boolean isTimed,
    LongFunction<@Nullable String> userNames) {
  private static final int COMMANDS_SHOWN = 3;

  private static final List<Map.Entry<Column, Integer>> SHRINK_STEPS =
      List.of(
          Map.entry(Column.WHERE, 32),
          Map.entry(Column.PATH, 32),
          Map.entry(Column.PROCESS, 24),
          Map.entry(Column.BY, 20),
          Map.entry(Column.UNIT, 14),
          Map.entry(Column.CONTAINER, 12),
          Map.entry(Column.USER, 8),
          Map.entry(Column.WHERE, 18),
          Map.entry(Column.OPS, 0),
          Map.entry(Column.READ_RATE, 0),
          Map.entry(Column.UNIT, 0),
          Map.entry(Column.CONTAINER, 0),
          Map.entry(Column.PROCESS, 18),
          Map.entry(Column.BY, 12),
          Map.entry(Column.PATH, 22),
          Map.entry(Column.USER, 0),
          Map.entry(Column.SLOWEST, 0),
          Map.entry(Column.FILES, 0),
          Map.entry(Column.SYNCS, 0),
          Map.entry(Column.READ, 0),
          Map.entry(Column.BY, 0),
          Map.entry(Column.WRITE_RATE, 0),
          Map.entry(Column.WHERE, 0),
          Map.entry(Column.WRITTEN, 0),
          Map.entry(Column.PROCESS, 8),
          Map.entry(Column.PATH, 8));

  private enum Column implements Layout.Column {
    PROCESS,
    PATH,
    USER,
    UNIT,
    CONTAINER,
    WRITE_RATE,
    WRITTEN,
    READ_RATE,
    READ,
    OPS,
    SYNCS,
    SLOWEST,
    FILES,
    BY,
    WHERE;

    @Override
    public String heading() {
      return name().replace("_RATE", "/s");
    }

    @Override
    public Ink ink() {
      return this == WRITE_RATE || this == WRITTEN ? Ink.GREEN : Ink.PLAIN;
    }

    @Override
    public boolean isNumber() {
      return compareTo(WRITE_RATE) >= 0 && compareTo(FILES) <= 0;
    }

    @Override
    public boolean isPath() {
      return this == PATH || this == WHERE;
    }
  }

  /** A line of headings, and a line for each row. */
  public List<String> lines(List<UsageRow> rows, Screen screen) {
    List<Column> columns = columnsFor(rows);
    List<Map<Column, String>> texts = new ArrayList<>();
    Map<Column, Integer> widest = new EnumMap<>(Column.class);
    columns.forEach(column -> widest.put(column, 0));
    for (UsageRow row : rows) {
      Map<Column, String> cells = new EnumMap<>(Column.class);
      columns.forEach(column -> cells.put(column, screen.show(cell(row, column))));
      cells.forEach((column, text) -> widest.merge(column, Screen.width(text), Math::max));
      texts.add(cells);
    }
    // What a row adds up, and what it is sorted by, are never dropped.
    List<Column> kept = List.of(columns.get(0), Column.valueOf(order.name()));
    List<Map.Entry<Column, Integer>> steps =
        SHRINK_STEPS.stream()
            .filter(step -> step.getValue() > 0 || !kept.contains(step.getKey()))
            .toList();
    Layout<Column> layout = new Layout<>(widest, steps, "", screen);
    List<String> lines = new ArrayList<>(List.of(layout.header()));
    texts.forEach(cells -> lines.add(layout.row(column -> cells.getOrDefault(column, ""))));
    return lines;
  }

  /** What a row adds up, as its first column says it, but not escaped. */
  public String titleOf(UsageRow row) {
    return cell(row, columnsFor(List.of(row)).get(0));
  }

  public JsonLine.Fields fields(UsageRow row) {
    Totals totals = row.totals;
    return json -> {
      json.string("path", row.path.length() > 1 ? row.path.replaceFirst("/\\z", "") : row.path);
      json.flag("directory", row.path.endsWith("/"));
      json.string("comm", row.comm);
      json.string("script", row.script);
      json.strings("commands", row.commands);
      json.number("uid", row.uid);
      json.string("unit", row.unit);
      json.string("container", row.container);
      json.numbers("pids", row.pids.toArray());
      json.flag("pids_truncated", row.pids.overflowed);
      json.number("files", row.files);
      json.flag("files_forgotten", row.hasForgottenFiles);
      json.number("writes", totals.writes);
      json.number("bytes_written", totals.bytesWritten);
      json.number("bytes_grown", totals.bytesGrown);
      json.number("unsized_writes", totals.unsizedWrites);
      json.number("reads", totals.reads);
      json.number("bytes_read", totals.bytesRead);
      json.number(
          "bytes_written_estimated",
          totals.bytesEstimated > 0 ? totals.bytesEstimated : Event.UNKNOWN);
      json.number(
          "bytes_read_estimated",
          totals.bytesReadEstimated > 0 ? totals.bytesReadEstimated : Event.UNKNOWN);
      json.number("syncs", isTimed ? totals.syncs : Event.UNKNOWN);
      json.number("slowest_micros", totals.slowestMicros);
      json.number("failures", totals.failures);
      json.number("events", totals.calls);
      json.flag("deleted", totals.deletedWrites > 0);
    };
  }

  private List<Column> columnsFor(List<UsageRow> rows) {
    Set<Column> columns = EnumSet.range(Column.WRITE_RATE, Column.WHERE);
    switch (sum) {
      case PROCESS -> {
        columns.remove(Column.BY);
        columns.addAll(List.of(Column.PROCESS, Column.USER));
        if (rows.stream().anyMatch(row -> row.unit != null)) {
          columns.add(Column.UNIT);
        }
        if (rows.stream().anyMatch(row -> row.container != null)) {
          columns.add(Column.CONTAINER);
        }
      }
      case FILE, DIR -> {
        columns.removeAll(
            sum == Sum.FILE ? List.of(Column.WHERE, Column.FILES) : List.of(Column.WHERE));
        columns.add(Column.PATH);
      }
      case UNIT, USER, CONTAINER -> columns.add(Column.valueOf(sum.name()));
    }
    if (interval == null) {
      columns.removeAll(List.of(Column.WRITE_RATE, Column.READ_RATE));
    }
    if (!isTimed) {
      columns.removeAll(List.of(Column.SYNCS, Column.SLOWEST));
    }
    return List.copyOf(columns);
  }

  private String cell(UsageRow row, Column column) {
    Totals totals = row.totals;
    return switch (column) {
      case PROCESS, BY -> nameOf(row);
      case PATH, WHERE -> row.path;
      case USER ->
          row.uid == Event.UNKNOWN
              ? "?"
              : Objects.requireNonNullElse(userNames.apply(row.uid), Long.toString(row.uid));
      case UNIT -> Objects.requireNonNullElse(row.unit, Cells.NOTHING);
      case CONTAINER -> Objects.requireNonNullElse(row.container, Cells.NOTHING);
      case WRITE_RATE -> rate(row.writtenLately);
      case WRITTEN -> Cells.written(totals);
      case READ_RATE -> rate(row.readLately);
      case READ ->
          totals.bytesRead > 0
              ? (totals.bytesReadEstimated > 0 ? "~" : "") + Amounts.bytes(totals.bytesRead)
              : totals.reads == 0 ? Cells.NOTHING : isTimed ? "0 B" : "?";
      case OPS -> Cells.count(totals.calls);
      case SYNCS -> Cells.count(totals.syncs);
      case SLOWEST ->
          totals.slowestMicros == Event.UNKNOWN
              ? Cells.NOTHING
              : Amounts.duration(totals.slowestMicros);
      case FILES -> (row.hasForgottenFiles ? "~" : "") + Cells.count(row.files);
    };
  }

  private String rate(long bytes) {
    long perSecond = interval == null ? 0 : Math.round(bytes * 1e9 / interval.toNanos());
    return perSecond == 0 ? Cells.NOTHING : Amounts.bytes(perSecond);
  }

  /** {@code dd[812]}, {@code backup.sh[812+40] (cp, gzip)}, or {@code nginx, rsyslogd}. */
  private static String nameOf(UsageRow row) {
    String commands =
        row.commands.stream().limit(COMMANDS_SHOWN).collect(Collectors.joining(", "))
            + (row.commands.size() > COMMANDS_SHOWN ? ", ..." : "");
    String pids = "[" + row.pids.describe() + "]";
    if (row.script == null) {
      return row.commands.size() == 1 ? commands + pids : commands;
    }
    return PathNames.name(row.script) + pids + (commands.isEmpty() ? "" : " (" + commands + ")");
  }
}
