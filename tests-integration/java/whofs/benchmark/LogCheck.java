package whofs.benchmark;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Counts what a log holds, with no help from whofs: a tool that logs less must not look faster. */
final class LogCheck {
  private static final Pattern TEXT =
      Pattern.compile("\\S+ \\S+ INFO \\[default] (?:(\\d+) bytes )?(\\w+) (?:\\w+ )?/");
  private static final Pattern JSON_OP = Pattern.compile("\"op\":\"(\\w+)\"");
  private static final Pattern JSON_SIZE = Pattern.compile("\"size\":(\\d+)");

  /** What one operation adds to the log: bytes for reads and writes, otherwise events. */
  record Due(String op, long amount, boolean exact) {
    static Due exactly(String op, long amount) {
      return new Due(op, amount, true);
    }

    static Due atLeast(String op, long amount) {
      return new Due(op, amount, false);
    }
  }

  private final Map<String, Long> found = new HashMap<>();

  LogCheck(Path log) throws IOException {
    try (Stream<String> lines = Files.lines(log, ISO_8859_1)) {
      lines.forEach(this::count);
    }
  }

  /** How the log differs from what the tool should have written. */
  List<String> faults(Tool tool, Workload workload, long operations) {
    List<String> faults = new ArrayList<>();
    for (Due due : workload.dues) {
      long expected = tool.logsEverything() ? due.amount() * operations : 0;
      long actual = found.getOrDefault(due.op(), 0L);
      if (actual < expected || (actual > expected && (due.exact() || expected == 0))) {
        faults.add(due.op() + " adds up to " + actual + ", not " + expected);
      }
    }
    return faults;
  }

  private void count(String line) {
    if (line.startsWith("{")) {
      countJson(line);
      return;
    }
    Matcher text = TEXT.matcher(line);
    if (text.lookingAt() && line.contains("{SUCCESS}")) {
      String op = text.group(2).replace("written", "write").replace("mknod", "create");
      found.merge(op, text.group(1) == null ? 1 : Long.parseLong(text.group(1)), Long::sum);
    }
  }

  private void countJson(String line) {
    Matcher op = JSON_OP.matcher(line);
    if (op.find() && line.contains("\"result\":\"ok\"")) {
      Matcher size = JSON_SIZE.matcher(line);
      boolean moves = (op.group(1).equals("read") || op.group(1).equals("write")) && size.find();
      found.merge(op.group(1), moves ? Long.parseLong(size.group(1)) : 1, Long::sum);
    }
  }
}
