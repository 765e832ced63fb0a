package whofs.terminal;

import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.util.List;
import whofs.text.Names;

/** Messages for people go to stderr, records to stdout. Callers escape any name that they show. */
public final class Console {
  private static final OutputStream OUT = new FileOutputStream(FileDescriptor.out);
  private static final OutputStream ERR = new FileOutputStream(FileDescriptor.err);

  private Console() {}

  public static void print(String line) {
    write(OUT, line);
  }

  public static void say(String message) {
    write(ERR, "whofs: " + message);
  }

  public static void warn(String message) {
    say("warning: " + message);
  }

  /** Lines on stderr with no prefix, such as a table. */
  public static void show(String lines) {
    write(ERR, lines);
  }

  private static void write(OutputStream stream, String line) {
    try {
      stream.write(Names.encode(line + "\n"));
    } catch (IOException e) {
      // The reader has closed the stream, and there is nowhere left to report that.
    }
  }

  public static void printColumns(List<String> headings, List<List<String>> rows) {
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
    print(line.append(cells.get(widths.length - 1)).toString());
  }
}
