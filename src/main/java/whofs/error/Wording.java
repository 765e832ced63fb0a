package whofs.error;

import static whofs.text.Escapes.escape;

import java.util.List;

/** Pieces that several messages share. */
public final class Wording {
  private static final int MAX_NAMED = 5;

  private Wording() {}

  public static String internalError(Throwable fault) {
    return escape("internal error: " + fault) + "; please report it";
  }

  /** The first few distinct items, and how many more there are. */
  public static String someOf(List<String> items) {
    List<String> distinct = items.stream().distinct().toList();
    int shown = Math.min(distinct.size(), MAX_NAMED);
    String more = distinct.size() > shown ? " and " + (distinct.size() - shown) + " more" : "";
    return String.join(", ", distinct.subList(0, shown)) + more;
  }

  /** Quotes a path so that it is safe to show, and to paste into a shell. */
  public static String shellWord(String path) {
    if (path.matches("[\\w@%+=:,./-]+")) {
      return path;
    }
    String escaped = escape(path);
    return escaped.equals(path)
        ? "'" + path.replace("'", "'\\''") + "'"
        : "$'" + escaped.replace("'", "\\x27") + "'";
  }
}
