package whofs.log.read;

import java.util.regex.Pattern;

/**
 * A JSON object that is spread over lines, as jq prints it. Its lines come without their margin.
 */
final class SpreadObject {
  private static final Pattern PIECE =
      Pattern.compile(
          "\".*|\\[|(?:[\\]}]|[\\d.eE+-]++|true|false|null|\\{\\}|\\[\\]),?", Pattern.DOTALL);

  private final StringBuilder text = new StringBuilder("{");
  private int depth = 1;
  private String last = "{";

  /** Returns false if the line cannot be part of it, so that it is torn. */
  boolean add(String line) {
    boolean startsElement = line.equals("{") && (last.endsWith("[") || last.equals("},"));
    if (!startsElement && !PIECE.matcher(line).matches()) {
      return false;
    }
    if (line.startsWith("}") || line.startsWith("]")) {
      depth--;
    } else if (line.endsWith("{") || line.endsWith("[")) {
      depth++;
    }
    last = line;
    text.append(line.replaceFirst("^(\"\\w++\") ?: ", "$1:"));
    return text.length() <= Lines.MAX_BYTES;
  }

  boolean isWhole() {
    return depth == 0;
  }

  /** On one line. */
  String text() {
    return text.toString();
  }
}
