package whofs.totals;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.text.PathNames;
import whofs.totals.Program.Cell;

/**
 * Adds up events by program and file, for the closing lines, {@code report --sum} and {@code top}.
 *
 * <p>Its memory is bounded. A full table folds the cells of its least used files into one for their
 * directory, so a program's sums stay exact. Only when the programs alone would fill half of it are
 * the least busy of them folded into one unknown program.
 */
public final class UsageTable {
  public static final int UNBOUNDED = Integer.MAX_VALUE;

  /** A cell counts once more against the capacity for each so many characters of its path. */
  private static final int CHARACTERS_PER_CELL = 256;

  private final int capacity;
  private final IntPredicate isOld;
  private final Map<Program, Program> programs = new HashMap<>();
  private @Nullable Caller lastCaller;
  private @Nullable Program lastProgram;
  private long used;
  private boolean hasForgottenFiles;
  private boolean hasForgottenPrograms;

  /** The top rows, and how many rows there are in all. */
  public record Rows(List<UsageRow> top, int count) {}

  /** The row whose files are wanted. */
  public record Opened(Sum sum, String id) {}

  /**
   * @param capacity the most cells, each of about 400 bytes
   * @param isOld whether a process is known not to be a brief command
   */
  public UsageTable(int capacity, IntPredicate isOld) {
    this.capacity = capacity;
    this.isOld = isOld;
  }

  public synchronized void add(Event event) {
    Program program = programOf(event.caller());
    program.sawProcess(event.caller().pid(), event.micros());
    boolean isDirectory =
        event.directory() || event.op() == Operation.FSYNCDIR || event.op() == Operation.READDIR;
    Cell cell = cellAt(program, isDirectory ? PathNames.join(event.path(), "") : event.path());
    cell.totals.add(event);
    cell.isDeleted = event.effect().deleted();
    cell.files = cell.isFolded() || !cell.totals.hasUse() ? cell.files : 1;
    if (used > capacity) {
      shrink();
    }
  }

  /** The kernel calls a file from O_TMPFILE #INODE, until a link gives it a name. */
  synchronized void nameUnnamedFile(Event link) {
    Program program = programs.get(new Program(link.caller()));
    String unnamed = link.to();
    Cell cell = program == null || unnamed == null ? null : program.cells.get(unnamed);
    if (cell != null && PathNames.isUnnamed(cell.path)) {
      move(cell, cell.program, link.path()).files = 1;
    }
  }

  /** Ends an interval. The rows then have its bytes as their latest. */
  public synchronized void endInterval() {
    for (Cell cell : cells()) {
      cell.writtenLately = cell.totals.bytes() - cell.writtenBefore;
      cell.readLately = cell.totals.bytesRead - cell.readBefore;
      cell.writtenBefore = cell.totals.bytes();
      cell.readBefore = cell.totals.bytesRead;
    }
  }

  /** Adds up the whole table, or only the part that makes up an opened row. */
  public synchronized Rows rows(Sum sum, Order order, int limit, @Nullable Opened within) {
    Map<String, UsageRow> rows = new HashMap<>();
    for (Program program : programs.values()) {
      UsageRow row = null;
      for (Cell cell : program.cells.values()) {
        if (within == null || within.sum().rowOf(cell).equals(within.id())) {
          row =
              row != null && !sum.isByPath()
                  ? row
                  : rows.computeIfAbsent(sum.rowOf(cell), UsageRow::new);
          row.add(cell);
        }
      }
    }
    List<UsageRow> top = Ranking.top(rows.values(), order::rank, limit);
    top.forEach(row -> row.describe(sum, order));
    return new Rows(top, rows.size());
  }

  /** How many cells the table has. */
  public synchronized long size() {
    return used;
  }

  public synchronized boolean hasForgottenFiles() {
    return hasForgottenFiles;
  }

  public synchronized boolean hasForgottenPrograms() {
    return hasForgottenPrograms;
  }

  /** The directory that holds a file or a directory, with a slash at its end. */
  static String directoryAbove(String path) {
    int slash = path.lastIndexOf('/', path.length() - 2);
    return slash < 0 ? "/" : path.substring(0, slash + 1);
  }

  @SuppressWarnings(
      "ReferenceEquality") // A run of events has one Caller, which is slow to compare.
  private Program programOf(Caller caller) {
    if (caller != lastCaller || lastProgram == null) {
      lastProgram = programs.computeIfAbsent(new Program(caller), added -> added);
      lastProgram.isLongLived |= isOld.test(caller.pid());
      lastCaller = caller;
    }
    return lastProgram;
  }

  private Cell cellAt(Program program, String path) {
    Cell cell = program.cells.get(path);
    if (cell == null) {
      cell = new Cell(program, path);
      program.cells.put(path, cell);
      used += costOf(path);
    }
    return cell;
  }

  private static int costOf(String path) {
    return 1 + path.length() / CHARACTERS_PER_CELL;
  }

  private List<Cell> cells() {
    List<Cell> all = new ArrayList<>();
    programs.values().forEach(program -> all.addAll(program.cells.values()));
    return all;
  }

  private void shrink() {
    if (programs.size() > capacity / 2) {
      forgetPrograms();
    }
    hasForgottenFiles = true;
    while (used > capacity / 4 * 3L) {
      List<Cell> cells = cells();
      // Folding the only file of a program would save nothing, unless its path is long.
      cells.removeIf(
          cell ->
              cell.path.equals("/") || (cell.program.cells.size() == 1 && costOf(cell.path) == 1));
      cells.sort(Comparator.comparingDouble(Cell::weight));
      for (Cell cell : cells.subList(0, (cells.size() + 1) / 2)) {
        move(cell, cell.program, directoryAbove(cell.path));
      }
    }
  }

  private void forgetPrograms() {
    hasForgottenPrograms = true;
    Program unknown = programOf(Caller.UNKNOWN);
    Map<Program, Double> weights = new HashMap<>();
    programs.keySet().forEach(program -> weights.put(program, program.weight()));
    weights.remove(unknown);
    for (Program program :
        Ranking.top(
            weights.keySet(),
            Comparator.comparing(each -> weights.getOrDefault(each, 0.0)),
            programs.size() - capacity / 4)) {
      List.copyOf(program.cells.values()).forEach(cell -> move(cell, unknown, "/"));
      programs.remove(program);
    }
  }

  /** Adds a cell's sums to another cell, which it returns, and removes the first. */
  private Cell move(Cell cell, Program program, String path) {
    cell.program.cells.remove(cell.path);
    used -= costOf(cell.path);
    Cell target = cellAt(program, path);
    target.addAll(cell);
    return target;
  }
}
