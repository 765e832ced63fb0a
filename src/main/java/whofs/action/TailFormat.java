package whofs.action;

import java.time.Instant;
import java.time.format.DateTimeFormatter;
import java.util.List;
import java.util.Locale;
import java.util.TimeZone;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.log.EventFormat;
import whofs.log.EventLog;
import whofs.log.RunDescription;
import whofs.terminal.Screen;
import whofs.terminal.Screen.Ink;
import whofs.text.Escapes;
import whofs.text.PathNames;

/** The lines of {@code whofs tail}: who wrote it, a bar, and the line. Its layout may change. */
public final class TailFormat implements EventFormat {
  /** The column of names grows with the widest so far, up to this. */
  private static final int MAX_PADDED_WIDTH = 48;

  /** The user and the unit are shown on a screen of at least this width. */
  private static final int WIDE_SCREEN = 120;

  private static final long SCREEN_MAX_AGE_MICROS = 250_000;

  private final EventFormat notices;
  private final Supplier<Screen> screens;
  private final @Nullable DateTimeFormatter times;
  private final boolean namesFiles;
  private @Nullable String lastPath;
  private int width;
  private @Nullable Screen screen;
  private long screenAskedAt;

  /**
   * {@code notices} formats all that is no line of a file. With {@code namesFiles}, a heading tells
   * each change of file.
   */
  public TailFormat(
      EventFormat notices,
      TimeZone zone,
      Supplier<Screen> screens,
      boolean withTime,
      boolean namesFiles) {
    this.namesFiles = namesFiles;
    this.notices = notices;
    this.screens = screens;
    this.times =
        withTime
            ? DateTimeFormatter.ofPattern("uuuu-MM-dd HH:mm:ss  ", Locale.ROOT)
                .withZone(zone.toZoneId())
            : null;
  }

  /** Makes a file's text safe to show. A tab stays, since it moves no further than spaces do. */
  static String shown(String text) {
    return text.chars().allMatch(c -> c >= ' ' && c <= '~')
        ? text
        : Stream.of(text.split("\t", -1))
            .map(Escapes::escapeControls)
            .collect(Collectors.joining("\t"));
  }

  @Override
  public List<String> lines(Event event) {
    String line = event.content().line();
    if (line == null) {
      return notices.lines(event);
    }
    // Asking the terminal for its size costs more than the rest of a line.
    if (screen == null || Math.abs(event.micros() - screenAskedAt) > SCREEN_MAX_AGE_MICROS) {
      screen = screens.get();
      screenAskedAt = event.micros();
    }
    String label = labelOf(event, screen);
    width = Math.min(MAX_PADDED_WIDTH, Math.max(width, Screen.width(label)));
    String padding = " ".repeat(Math.max(0, width - Screen.width(label)));
    String time =
        times == null ? "" : times.format(Instant.ofEpochSecond(event.micros() / 1_000_000));
    String whole = time + screen.paint(label, Ink.BOLD) + padding + " | " + shown(line);
    boolean isOtherFile = !event.path().equals(lastPath);
    lastPath = event.path();
    return isOtherFile && namesFiles
        ? List.of(screen.paint("==> " + screen.show(event.path()) + " <==", Ink.FAINT), whole)
        : List.of(whole);
  }

  @Override
  public String warning(long micros, String message) {
    return notices.warning(micros, message);
  }

  @Override
  public String start(long micros, RunDescription run) {
    return notices.start(micros, run);
  }

  @Override
  public String end(long micros, EventLog.Totals totals) {
    return notices.end(micros, totals);
  }

  private static String labelOf(Event event, Screen screen) {
    String label = Chain.origin(event, caller -> Chain.joined(caller, upToScript(caller), screen));
    Caller who = event.content().relays().isEmpty() ? event.caller() : event.content().sender();
    if (who != null && who.uid() != Event.UNKNOWN && screen.columns() >= WIDE_SCREEN) {
      label =
          String.join("  ", label, Chain.user(who, BriefFormat::userName), Chain.context(who))
              .strip();
    }
    return screen.show(label).replace("|", "\\x7c");
  }

  /** A process that is no script itself is followed by the script that has run it. */
  private static List<String> upToScript(Caller caller) {
    String script = caller.identityOrNone().nearestScript();
    return script == null
            || caller.identityOrNone().script() != null
            || !Chain.of(caller).contains(PathNames.name(script))
        ? List.of(caller.name())
        : List.of(caller.name(), PathNames.name(script));
  }
}
