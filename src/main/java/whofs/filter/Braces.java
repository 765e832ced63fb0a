package whofs.filter;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;

/** Expands {@code {a,b}} in a glob, as a shell does. Braces without a comma are plain text. */
final class Braces {
  static final int MAX_ALTERNATIVES = 1024;

  private Braces() {}

  /** Throws IllegalArgumentException if there are too many. Spaces after a comma are dropped. */
  static List<String> expand(String pattern) {
    List<String> done = new ArrayList<>();
    ArrayDeque<String> waiting = new ArrayDeque<>(List.of(pattern));
    while (!waiting.isEmpty()) {
      String text = waiting.removeFirst();
      List<Integer> marks = innermostList(text);
      if (marks.isEmpty()) {
        done.add(text);
      }
      for (int i = 1; i < marks.size(); i++) {
        String choice = text.substring(marks.get(i - 1) + 1, marks.get(i));
        waiting.add(
            text.substring(0, marks.get(0))
                + (i > 1 ? choice.stripLeading() : choice)
                + text.substring(marks.get(marks.size() - 1) + 1));
      }
      if (done.size() + waiting.size() > MAX_ALTERNATIVES) {
        throw new IllegalArgumentException(
            "its braces give over " + MAX_ALTERNATIVES + " patterns; use '*', or a regex");
      }
    }
    return done.stream().distinct().toList();
  }

  /** Where the first list to close has its opening brace, its commas and its closing brace. */
  private static List<Integer> innermostList(String text) {
    ArrayDeque<List<Integer>> open = new ArrayDeque<>();
    int at = 0;
    while (at < text.length()) {
      char c = text.charAt(at);
      if (c == '{') {
        open.push(new ArrayList<>(List.of(at)));
      } else if ((c == ',' || c == '}') && !open.isEmpty()) {
        List<Integer> marks = c == ',' ? open.getFirst() : open.pop();
        marks.add(at);
        if (c == '}' && marks.size() > 2) {
          return marks;
        }
      }
      at = afterToken(text, at);
    }
    return List.of();
  }

  /** An escaped character and a class are passed over whole. */
  private static int afterToken(String text, int at) {
    return switch (text.charAt(at)) {
      case '\\' -> at + 2;
      case '[' -> Math.max(at, text.indexOf(']', at + 2)) + 1;
      default -> at + 1;
    };
  }
}
