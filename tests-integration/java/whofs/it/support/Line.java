package whofs.it.support;

import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * A text line of an event, cut by a pattern that owes nothing to the product. Unknown ids are -1.
 */
public record Line(String message, boolean succeeded, long pid, String comm, long uid) {
  private static final Pattern EVENT =
      Pattern.compile(
          "\\d{4}-\\d\\d-\\d\\d \\d\\d:\\d\\d:\\d\\d,\\d{3} (INFO|ERROR) \\[default] (.*?)"
              + " \\{(SUCCESS|FAILURE)} \\[ pid = (\\d+|\\?) (.*) uid = (\\d+|\\?) ]");

  public static Line parse(String text) {
    Matcher parts = EVENT.matcher(text);
    if (!parts.matches() || parts.group(1).equals("INFO") != parts.group(3).equals("SUCCESS")) {
      throw new AssertionError("not the line of an event: " + text);
    }
    return new Line(
        parts.group(2),
        parts.group(3).equals("SUCCESS"),
        id(parts.group(4)),
        parts.group(5),
        id(parts.group(6)));
  }

  private static long id(String text) {
    return text.equals("?") ? -1 : Long.parseLong(text);
  }
}
