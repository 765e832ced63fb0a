package whofs.cli;

import java.util.Locale;
import org.jspecify.annotations.Nullable;
import whofs.linux.Fd;
import whofs.linux.Memory;
import whofs.linux.NativeFunction;
import whofs.report.Screen;

/** The size, at this moment, of a terminal that understands escapes. */
record Terminal(int columns, int rows) {
  private static final int TIOCGWINSZ = 0x5413;
  private static final int WINSIZE_COLUMNS = 2;
  private static final long WINSIZE = Memory.allocate(8);
  private static final int MIN_COLUMNS = 20;
  private static final Terminal CLASSIC = new Terminal(80, 24);

  /** Returns null for a file, a pipe or a dumb terminal. */
  static @Nullable Terminal on(Fd stream) {
    return "dumb".equals(System.getenv("TERM")) ? null : measure(stream);
  }

  /** What stdout can show, going by the terminal, COLUMNS, NO_COLOR and the locale. */
  static Screen screen() {
    Terminal terminal = measure(Fd.STDOUT);
    int columns = terminal == null ? Screen.UNLIMITED : terminal.columns;
    String stated = System.getenv().getOrDefault("COLUMNS", "");
    if (stated.matches("[1-9][0-9]{0,3}")) {
      columns = Math.min(columns, Integer.parseInt(stated));
    }
    boolean colour =
        on(Fd.STDOUT) != null && System.getenv().getOrDefault("NO_COLOR", "").isEmpty();
    String locale = System.getProperty("whofs.locale", "C").toLowerCase(Locale.ROOT);
    return new Screen(Math.max(columns, MIN_COLUMNS), colour, locale.matches(".*utf-?8.*"));
  }

  private static @Nullable Terminal measure(Fd stream) {
    long ioctl = NativeFunction.find("libc.so.6", "ioctl");
    if ((int) NativeFunction.call(ioctl, stream.number(), TIOCGWINSZ, WINSIZE, 0) != 0) {
      return null;
    }
    int columns = Memory.getShort(WINSIZE + WINSIZE_COLUMNS);
    int rows = Memory.getShort(WINSIZE);
    // A serial line or a fresh pseudo-terminal has no size.
    return new Terminal(columns == 0 ? CLASSIC.columns : columns, rows == 0 ? CLASSIC.rows : rows);
  }
}
