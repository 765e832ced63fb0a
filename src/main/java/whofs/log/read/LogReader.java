package whofs.log.read;

import static whofs.text.Escapes.escape;

import java.io.IOException;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The entries of one log, a line each, and an account of what in it could not be read. */
final class LogReader {
  private final LineParser parser;
  private final Skipped foreign = new Skipped("torn or foreign line", "");
  private final Skipped tooLong = new Skipped("line", " over 1 MiB");
  private LogFile file;
  private Lines lines;
  private @Nullable LogEntry last;
  private int copiesLeft;
  private boolean hadEvents;
  private boolean ended;
  private @Nullable String failure;

  LogReader(LogFile file, ZoneId zone) {
    this.parser = new LineParser(zone);
    this.file = file;
    this.lines = linesOf(file);
  }

  /** Returns null if there is none, for now or for good. */
  @Nullable LogEntry next() {
    if (copiesLeft > 0) {
      copiesLeft--;
      return last;
    }
    try {
      while (!ended) {
        String line = lines.next();
        if (line != null && parse(line)) {
          return last;
        } else if (line == null && lines.ended()) {
          moveOn();
        } else if (line == null) {
          return null;
        }
      }
    } catch (IOException e) {
      failure = e.getMessage();
      ended = true;
    }
    return null;
  }

  LogFile file() {
    return file;
  }

  boolean ended() {
    return ended;
  }

  boolean hadEvents() {
    return hadEvents;
  }

  /** Why the log could not be read to its end. */
  @Nullable String failure() {
    if (failure == null) {
      return null;
    }
    String place = lines.number() == 0 ? "" : " past line " + lines.number();
    return "cannot read " + escape(file.name()) + place + ": " + failure;
  }

  List<String> warnings() {
    List<String> warnings = new ArrayList<>();
    foreign.describeTo(warnings);
    tooLong.describeTo(warnings);
    if (ended && !hadEvents && failure == null) {
      String why =
          lines.number() == 0
              ? "it is empty"
              : "is it a log of whofs or LoggedFS, with one event a line?";
      warnings.add("no events in " + escape(file.name()) + "; " + why);
    }
    return warnings;
  }

  private boolean parse(String line) {
    try {
      last = parser.parse(line);
    } catch (Malformed e) {
      foreign.add();
      return false;
    }
    copiesLeft = last == null ? 0 : parser.copies() - 1;
    hadEvents |= last != null;
    return last != null;
  }

  private void moveOn() throws IOException {
    LogFile next = file.next();
    if (next == null) {
      ended = true;
    } else {
      file = next;
      lines = linesOf(next);
    }
  }

  private Lines linesOf(LogFile source) {
    return new Lines(new Decoded(source), tooLong::add);
  }

  private final class Skipped {
    private final String noun;
    private final String qualifier;
    private long count;
    private long firstLine;

    Skipped(String noun, String qualifier) {
      this.noun = noun;
      this.qualifier = qualifier;
    }

    void add() {
      if (count++ == 0) {
        firstLine = lines.number();
      }
    }

    void describeTo(List<String> warnings) {
      if (count > 0) {
        String what = count + " " + noun + (count == 1 ? "" : "s") + qualifier;
        String where = (count == 1 ? ", at line " : ", the first at line ") + firstLine;
        warnings.add("skipped " + what + " in " + escape(file.name()) + where);
      }
    }
  }
}
