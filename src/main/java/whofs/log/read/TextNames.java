package whofs.log.read;

import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import whofs.text.Escapes;

/** Reads the names in text lines, which whofs escapes and LoggedFS writes as they are. */
final class TextNames {
  /**
   * Matches a name that whofs could have escaped. whofs writes no stray backslash, and never
   * escapes a hyphen, as systemd does in file names.
   */
  private static final Pattern ESCAPED =
      Pattern.compile("(?:[^\\\\]++|\\\\[\\\\n]|\\\\x(?!2d)[0-9a-f]{2})*+");

  private boolean verbatim;
  private String lastText = "/";
  private String lastPath = "/";

  /**
   * Sets whether names are taken as they are, without unescaping. That holds between LoggedFS's
   * first notice and its last.
   */
  void setVerbatim(boolean value) {
    verbatim = value;
    lastText = "/";
    lastPath = "/";
  }

  boolean isVerbatim() {
    return verbatim;
  }

  /**
   * Parses an absolute path. The last result is reused, because successive lines often name the
   * same file, and a reused String keeps its cached hash.
   */
  String path(Cursor text) throws Malformed {
    String spelled = text.text();
    if (!spelled.equals(lastText)) {
      lastPath = absolute(spelled);
      lastText = spelled;
    }
    return lastPath;
  }

  String absolute(String text) throws Malformed {
    Malformed.unless(text.startsWith("/"));
    // LoggedFS ends the mount point with a slash.
    boolean slashed = text.length() > 1 && text.endsWith("/");
    return name(slashed ? text.substring(0, text.length() - 1) : text);
  }

  @Nullable String optional(String text) {
    return text.equals("?") && !verbatim ? null : name(text);
  }

  /** The index of the " to " that separates the paths of a rename or a hard link, or -1. */
  int pairSeparator(String text) {
    int best = text.indexOf(" to /");
    if (best < 0) {
      return text.endsWith(" to ?") ? text.length() - " to ?".length() : -1;
    }
    // In LoggedFS's lines either path may contain " to /". Both paths begin with the mount point,
    // so choose the split that gives them the longest common prefix.
    int candidates = verbatim ? 16 : 0;
    for (int at = best; at >= 0 && candidates-- > 0; at = text.indexOf(" to /", at + 1)) {
      best = sharedLength(text, at) > sharedLength(text, best) ? at : best;
    }
    return best;
  }

  /** The index of the " to " that separates a symlink from its target, or -1. */
  int targetSeparator(String text) {
    if (!verbatim) {
      return text.indexOf(" to ");
    }
    // The kernel looks the new name up first, so it is usually the path of the line before.
    if (text.startsWith(lastText + " to ")) {
      return lastText.length();
    }
    return text.contains(" to /") ? text.indexOf(" to /") : text.indexOf(" to ");
  }

  private static int sharedLength(String text, int separator) {
    int second = separator + " to ".length();
    int length = 0;
    while (length < separator
        && second + length < text.length()
        && text.charAt(length) == text.charAt(second + length)) {
      length++;
    }
    return length;
  }

  private String name(String text) {
    boolean escaped = !verbatim && text.indexOf('\\') >= 0 && ESCAPED.matcher(text).matches();
    return escaped ? Escapes.unescape(text) : text;
  }
}
