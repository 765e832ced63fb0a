package whofs.report;

import java.util.ArrayList;
import java.util.List;
import whofs.terminal.Screen.Ink;

/** The columns of the table, from left to right. */
enum Column {
  FILE(Ink.PLAIN),
  PROGRAM(Ink.PLAIN),
  USER(Ink.PLAIN),
  PIDS(Ink.PLAIN),
  WRITES(Ink.GREEN),
  WRITTEN(Ink.GREEN),
  RATE(Ink.GREEN),
  READS(Ink.PLAIN),
  FAILED(Ink.RED),
  FIRST(Ink.PLAIN),
  LAST(Ink.PLAIN),
  ACTIVITY(Ink.CYAN),
  CHANGES(Ink.YELLOW);

  final Ink ink;

  Column(Ink ink) {
    this.ink = ink;
  }

  /** All but those that the headings say. */
  static List<Column> under(Grouping grouping, boolean withRates) {
    List<Column> columns = new ArrayList<>(List.of(values()));
    columns.removeAll(
        switch (grouping) {
          case FILE, HOST -> List.of(FILE);
          case PROCESS -> List.of(PROGRAM, USER);
          case USER -> List.of(USER);
          case SCRIPT, UNIT -> List.<Column>of();
        });
    if (!withRates) {
      columns.remove(RATE);
    }
    return columns;
  }

  boolean isNumber() {
    return this == WRITES || this == WRITTEN || this == RATE || this == READS || this == FAILED;
  }
}
