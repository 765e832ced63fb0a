package whofs.log.read;

import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;

/** Reads the end of a text line: its result and its caller. */
final class TextCallers {
  private static final String SUCCESS = "{SUCCESS} [ pid = ";
  private static final String FAILURE = "{FAILURE} [ pid = ";

  private final TextNames names;
  private @Nullable String lastText;
  private Caller last = Caller.UNKNOWN;

  TextCallers(TextNames names) {
    this.names = names;
  }

  /** Where the result begins, or -1. */
  static int tailStart(String line, int from) {
    int at = line.indexOf('{', from);
    while (at >= 0 && !line.startsWith(SUCCESS, at) && !line.startsWith(FAILURE, at)) {
      at = line.indexOf('{', at + 1);
    }
    return at;
  }

  static boolean succeeded(String line, int tail) {
    return line.charAt(tail + 1) == 'S';
  }

  Caller caller(String line, int tail) throws Malformed {
    String text = line.substring(tail + SUCCESS.length());
    if (!text.equals(lastText)) {
      // whofs escapes a tail inside a name. With two, there is no telling who the caller was.
      Malformed.unless(tailStart(text, 0) < 0);
      last = parse(new Cursor(text, 0, text.length()));
      lastText = text;
    }
    return last;
  }

  /** Call it when the same text may come to mean another name. */
  void forget() {
    lastText = null;
  }

  private Caller parse(Cursor tail) throws Malformed {
    int pid = tail.before(' ').smallNumber(10);
    tail.expectLast(" ]");
    long uid = tail.after(" ").decimal();
    tail.expectLast(" uid =");
    String name = tail.text();
    // LoggedFS's spelling of a process that it could not read, and of the kernel's own requests.
    boolean nameless = name.isEmpty() || name.equals("(null)");
    if (pid == 0 && nameless) {
      return Caller.UNKNOWN;
    }
    String comm = nameless ? null : names.optional(name);
    return new Caller(pid, Event.UNKNOWN, comm, uid, Event.UNKNOWN, null);
  }
}
