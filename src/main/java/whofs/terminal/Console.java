package whofs.terminal;

import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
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
      // The reader has gone, and there is nowhere left to say so.
    }
  }
}
