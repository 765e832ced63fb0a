package whofs.log.read;

import static whofs.text.Escapes.escape;

import java.io.IOException;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads one log as one entry per line, and keeps warnings about what could not be read. */
final class LogReader {
  private static final Pattern BRIEF_LINE =
      Pattern.compile("(\\d{4}-\\d\\d-\\d\\d )?\\d\\d:\\d\\d:\\d\\d  [a-z]+ ");

  private static final Pattern RETURN_BETWEEN_EVENTS =
      Pattern.compile(" uid = \\S++ \\]\r|\\}\r\\{\"");

  private final LineTimes times;
  private final LineParser parser;
  private final PastedLines pasted;
  private final OldestFirst ordered;
  private final Skipped foreign = new Skipped();
  private final Skipped tooLong = new Skipped();
  private LogFile file;
  private LineSplitter lines;
  private boolean hadEvents;
  private @Nullable String unsupportedHint;
  private boolean ended;
  private @Nullable String failure;

  LogReader(LogFile file, ZoneId zone, boolean following) {
    this.times = new LineTimes(zone, file.lastWritten());
    this.parser = new LineParser(times);
    this.pasted = new PastedLines(parser, foreign::add);
    this.ordered = new OldestFirst(following);
    this.file = file;
    this.lines = linesOf(file);
  }

  /** Returns the next entry, or null if there is none yet or the log has ended. */
  @Nullable LogEntry next() {
    LogEntry entry = ordered.poll();
    boolean more = true;
    while (entry == null && more && !ended) {
      try {
        more = readLine();
      } catch (IOException e) {
        failure = e.getMessage();
        end();
      }
      entry = ordered.poll();
    }
    return entry;
  }

  LogFile file() {
    return file;
  }

  boolean ended() {
    return ended && ordered.isEmpty();
  }

  boolean hadEvents() {
    return hadEvents;
  }

  /** Why the log could not be read to its end. */
  @Nullable String failure() {
    if (failure == null) {
      return null;
    }
    String position = lines.number() == 0 ? "" : " past line " + lines.number();
    return "cannot read " + escape(file.name()) + position + ": " + failure;
  }

  List<String> warnings() {
    List<String> warnings = new ArrayList<>();
    times.assumptions().forEach(note -> warnings.add(escape(file.name()) + " " + note));
    if (pasted.hasGuessedSpace()) {
      warnings.add(
          escape(file.name())
              + " has wrapped lines whose indentation may hide a space, so a name may lack one");
    }
    foreign.describeTo(warnings, "torn or foreign line", "");
    tooLong.describeTo(warnings, "line", " over 1 MiB");
    if (ended && !hadEvents && failure == null) {
      warnings.add("no events in " + escape(file.name()) + "; " + whyNoEvents());
    }
    return warnings;
  }

  private String whyNoEvents() {
    if (unsupportedHint != null) {
      return unsupportedHint;
    }
    return lines.number() == 0 ? "it is empty" : "is it a text or JSON log of whofs or LoggedFS?";
  }

  /**
   * If the line shows a log format that cannot be read, returns advice for the user; otherwise
   * null.
   */
  private static @Nullable String hintIfUnsupported(String line) {
    if (BRIEF_LINE.matcher(line).lookingAt()) {
      return "it holds the brief lines of 'whofs who', which cannot be read back; record with --format json";
    }
    if (line.endsWith("}]") && line.contains(LogDecoder.ARRAY_START)) {
      return "a JSON array on one line is read only at the very start of a file; pipe it in through jq -c '.[]' and name '-'";
    }
    // A carriage return cannot end a line, since LoggedFS writes one in a name as it is.
    return line.indexOf('\r') >= 0 && RETURN_BETWEEN_EVENTS.matcher(line).find()
        ? "its lines end in a bare carriage return; pipe it in through tr '\\r' '\\n' and name '-'"
        : null;
  }

  /** Processes one line or the end of a file. Returns false if no line is available yet. */
  private boolean readLine() throws IOException {
    String line = lines.next();
    if (line != null) {
      LogEntry entry = pasted.add(line, lines.number());
      for (int copy = 0; entry != null && copy < parser.copies(); copy++) {
        ordered.add(entry);
        hadEvents = true;
      }
      if (!hadEvents && unsupportedHint == null) {
        unsupportedHint = hintIfUnsupported(line);
      }
    } else if (lines.ended()) {
      openNextFile();
    } else {
      ordered.pause();
      return false;
    }
    return true;
  }

  private void openNextFile() throws IOException {
    pasted.dropHeld();
    LogFile next = file.next();
    if (next == null) {
      end();
    } else {
      file = next;
      lines = linesOf(next);
    }
  }

  private void end() {
    ended = true;
    ordered.end();
  }

  private LineSplitter linesOf(LogFile source) {
    return new LineSplitter(new LogDecoder(source), () -> tooLong.add(lines.number()));
  }

  private final class Skipped {
    private long count;
    private long firstLine;

    void add(long line) {
      if (count++ == 0) {
        firstLine = line;
      }
    }

    void describeTo(List<String> warnings, String noun, String qualifier) {
      if (count > 0) {
        String what = count + " " + noun + (count == 1 ? "" : "s") + qualifier;
        String where = (count == 1 ? ", at line " : ", the first at line ") + firstLine;
        warnings.add("skipped " + what + " in " + escape(file.name()) + where);
      }
    }
  }
}
