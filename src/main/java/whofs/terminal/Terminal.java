package whofs.terminal;

import java.util.Locale;
import org.jspecify.annotations.Nullable;
import whofs.linux.Fd;
import whofs.linux.WindowSize;

/** The current size of a terminal that understands escape sequences. */
public record Terminal(int columns, int rows) {
  private static final int MIN_COLUMNS = 20;
  public static final Terminal CLASSIC = new Terminal(80, 24);

  /** Returns null for a file, a pipe or a dumb terminal. */
  public static @Nullable Terminal on(Fd stream) {
    return "dumb".equals(System.getenv("TERM")) ? null : measure(stream);
  }

  /** What stdout can show, going by the terminal, COLUMNS, NO_COLOR and the locale. */
  public static Screen screen() {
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
    WindowSize size = WindowSize.of(stream);
    if (size == null) {
      return null;
    }
    int columns = size.columns() == 0 ? CLASSIC.columns : size.columns();
    return new Terminal(columns, size.rows() == 0 ? CLASSIC.rows : size.rows());
  }
}
