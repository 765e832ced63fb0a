package whofs.totals;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.ToDoubleFunction;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.text.PathNames;
import whofs.totals.Program.Cell;

/** One row of a {@link UsageTable}. A name or id is set only if it holds for the whole row. */
public final class UsageRow {
  /** Tells the row from the others of the same {@link Sum}, for as long as the table lasts. */
  public final String id;

  public final Totals totals = new Totals();
  public final Pids pids = new Pids();
  public @Nullable String comm;
  public @Nullable String script;
  public long uid;
  public @Nullable String unit;
  public @Nullable String container;

  /** The names of the programs, the busiest first. For a script, only those of its commands. */
  public List<String> commands = List.of();

  /** The one file, or the deepest directory that has most of the row, with a slash at its end. */
  public String path = "/";

  public long files;

  /** Whether files were forgotten. One that was used again after that has been counted again. */
  public boolean hasForgottenFiles;

  /** Whether {@link #path} holds all the files. */
  public boolean isAllThere;

  /** The bytes of the last complete interval. */
  public long writtenLately;

  public long readLately;

  int lastPid = Event.UNKNOWN;
  boolean isDeleted;
  boolean isOneProgram;
  private final List<Cell> cells = new ArrayList<>(1);

  UsageRow(String id) {
    this.id = id;
  }

  void add(Cell cell) {
    cells.add(cell);
    totals.addAll(cell.totals);
    writtenLately += cell.writtenLately;
    readLately += cell.readLately;
  }

  /** Sets all but the sums. That takes time, so it is left to the rows that will be shown. */
  void describe(Sum sum, Order order) {
    Map<Program, Double> weights = new LinkedHashMap<>();
    cells.forEach(cell -> weights.merge(cell.program, cell.weight(), Double::sum));
    List<Program> programs = new ArrayList<>(weights.keySet());
    programs.sort(Comparator.comparing(program -> -weights.getOrDefault(program, 0.0)));
    describeProcesses(programs);
    if (totals.hasUse()) {
      cells.removeIf(cell -> !cell.totals.hasUse());
    }
    cells.sort(Comparator.comparing(cell -> cell.path));
    String previous = "";
    for (Cell cell : cells) {
      files += cell.isFolded() || !cell.path.equals(previous) ? cell.files : 0;
      hasForgottenFiles |= cell.isFolded() && cell.files > 0;
      isDeleted |= cell.isDeleted;
      previous = cell.path;
    }
    path = sum.isByPath() ? id : placeOfMost(order);
    isAllThere = cells.stream().allMatch(cell -> cell.path.startsWith(path));
    cells.clear();
  }

  private void describeProcesses(List<Program> programs) {
    programs.forEach(program -> pids.addAll(program.pids));
    isOneProgram = programs.size() == 1;
    lastPid = programs.get(0).lastPid;
    comm = common(programs, program -> program.comm);
    // A lone command says more under its own name than under its script's.
    script =
        common(
            programs,
            isOneProgram && pids.count() <= 1 ? each -> each.script : Program::countedScript);
    uid =
        Objects.requireNonNullElse(common(programs, program -> program.uid), (long) Event.UNKNOWN);
    unit = common(programs, program -> program.unit);
    container = common(programs, program -> program.container);
    commands =
        programs.stream()
            .filter(program -> script == null || program.script == null)
            .map(
                program ->
                    program.script != null
                        ? PathNames.name(program.script)
                        : Objects.requireNonNullElse(program.comm, "?"))
            .distinct()
            .toList();
  }

  private static <T> @Nullable T common(
      List<Program> programs, Function<Program, @Nullable T> field) {
    T first = field.apply(programs.get(0));
    return programs.stream().allMatch(each -> Objects.equals(field.apply(each), first))
        ? first
        : null;
  }

  /** The cells are sorted by path, so a directory that has over half of them has the median. */
  private String placeOfMost(Order order) {
    ToDoubleFunction<Cell> weight =
        order != Order.SLOWEST && order.of(totals) > 0
            ? cell -> order.of(cell.totals)
            : Cell::weight;
    double half = cells.stream().mapToDouble(weight).sum() / 2;
    int median = 0;
    double before = weight.applyAsDouble(cells.get(0));
    while (before < half && median + 1 < cells.size()) {
      before += weight.applyAsDouble(cells.get(++median));
    }
    String place = cells.get(median).path;
    // The program's own libraries, which it only reads, do not hide the one file that it writes.
    if (cells.stream()
        .filter(cell -> weight.applyAsDouble(cell) > 0 || cell.totals.writes > 0)
        .map(cell -> cell.path)
        .allMatch(place::equals)) {
      return place;
    }
    place = cells.get(median).isFolded() ? place : UsageTable.directoryAbove(place);
    while (!place.equals("/") && weightWithin(place, weight) <= half) {
      place = UsageTable.directoryAbove(place);
    }
    return place;
  }

  private double weightWithin(String directory, ToDoubleFunction<Cell> weight) {
    return cells.stream().filter(cell -> cell.path.startsWith(directory)).mapToDouble(weight).sum();
  }
}
