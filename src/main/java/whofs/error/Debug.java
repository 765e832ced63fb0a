package whofs.error;

import java.io.PrintWriter;
import java.io.StringWriter;
import java.util.function.Consumer;
import whofs.text.Escapes;

/** Stack traces and whofs's own diagnostics, for a user who sets {@code WHOFS_DEBUG=1}. */
public final class Debug {
  public static final boolean ENABLED = "1".equals(System.getenv("WHOFS_DEBUG"));

  private static volatile Consumer<String> destination =
      line -> System.err.println("whofs: " + line);

  private Debug() {}

  /** Sends later debug lines to this consumer in place of stderr. The consumer must never block. */
  public static void divertTo(Consumer<String> lines) {
    destination = lines;
  }

  /**
   * Prints a debug line if debugging is on. The message is escaped here, so it may hold raw names.
   */
  public static void note(String message) {
    if (ENABLED) {
      destination.accept("debug: " + Escapes.escape(message));
    }
  }

  /** The versions of whofs, Java and Linux, with which a bug report has to begin. */
  public static String versions() {
    return "whofs "
        + version()
        + ", Java "
        + System.getProperty("java.runtime.version")
        + ", Linux "
        + System.getProperty("os.version")
        + " on "
        + System.getProperty("os.arch");
  }

  public static String version() {
    return String.valueOf(Debug.class.getPackage().getImplementationVersion());
  }

  public static void trace(Throwable fault) {
    if (ENABLED) {
      StringWriter text = new StringWriter();
      fault.printStackTrace(new PrintWriter(text));
      text.toString().lines().forEach(line -> note(line.replace("\t", "  ")));
    }
  }
}
