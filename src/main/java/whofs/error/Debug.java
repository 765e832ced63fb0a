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

  /** Sends later lines elsewhere. The destination must never wait. */
  public static void divertTo(Consumer<String> lines) {
    destination = lines;
  }

  /** The message may hold names as they are; they are escaped here. */
  public static void note(String message) {
    if (ENABLED) {
      destination.accept("debug: " + Escapes.escape(message));
    }
  }

  /** What a report of a fault has to say first. */
  public static String versions() {
    return "whofs "
        + Debug.class.getPackage().getImplementationVersion()
        + ", Java "
        + System.getProperty("java.runtime.version")
        + ", Linux "
        + System.getProperty("os.version")
        + " on "
        + System.getProperty("os.arch");
  }

  public static void trace(Throwable fault) {
    if (ENABLED) {
      StringWriter text = new StringWriter();
      fault.printStackTrace(new PrintWriter(text));
      text.toString().lines().forEach(line -> note(line.replace("\t", "  ")));
    }
  }
}
