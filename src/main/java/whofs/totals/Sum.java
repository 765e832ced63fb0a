package whofs.totals;

import java.util.Objects;
import whofs.totals.Program.Cell;

/** The values of {@code --sum}: what one row adds up. */
public enum Sum {
  PROCESS,
  FILE,
  DIR,
  UNIT,
  USER,
  CONTAINER;

  /** Returns a text that is the same for the cells of one row, and for no others. */
  String rowOf(Cell cell) {
    Program program = cell.program;
    return switch (this) {
      case PROCESS -> {
        String script = program.countedScript();
        yield String.join(
            "\0",
            script == null ? Objects.requireNonNullElse(program.comm, "\0") : "\0" + script,
            USER.rowOf(cell),
            UNIT.rowOf(cell),
            CONTAINER.rowOf(cell));
      }
      case FILE -> cell.path;
      case DIR -> cell.isFolded() ? cell.path : UsageTable.directoryAbove(cell.path);
      case UNIT -> Objects.requireNonNullElse(program.unit, "");
      case USER -> Long.toString(program.uid);
      case CONTAINER -> Objects.requireNonNullElse(program.container, "");
    };
  }

  public boolean isByPath() {
    return this == FILE || this == DIR;
  }
}
