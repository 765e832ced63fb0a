package whofs.cli;

import java.time.Duration;
import java.util.List;
import java.util.TimeZone;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import whofs.action.ActionAggregator;
import whofs.action.BriefFormat;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.linux.LocalZone;
import whofs.linux.Users;
import whofs.log.EventFormat;
import whofs.log.JsonFormat;
import whofs.log.RecordFormat;
import whofs.log.TextFormat;
import whofs.log.read.LogEntry;
import whofs.report.LogReading;
import whofs.report.ThisHost;
import whofs.terminal.Output;
import whofs.terminal.Terminal;
import whofs.text.Escapes;
import whofs.text.Names;

/** {@code whofs search}. */
@Command(
    name = "search",
    description = "Print the events of logs that match the filters, as text, JSON or brief lines.",
    abbreviateSynopsis = true,
    sortOptions = false,
    headerHeading =
        """
        Examples:
          whofs search --op unlink --since 10m who.log   # what was just deleted
          whofs search --include '*.conf' who.log        # events on some files
          whofs search --format json loggedfs.log.gz     # LoggedFS's log as JSON
          journalctl -t whofs | whofs search --failed -  # failures, from the journal

        """,
    footer = {"", "The exit status is 1 if nothing matches."})
final class SearchCommand implements Callable<Integer> {
  /** With --follow, the pending actions are printed once no event has arrived for this long. */
  private static final Duration QUIET = Duration.ofMillis(500);

  @Mixin LogSelection selection = new LogSelection();
  @Mixin HelpOption help = new HelpOption();

  @Override
  public Integer call() {
    LocalZone.adopt();
    Output out = new Output();
    Printer printer = new Printer(out);
    LogReading reading =
        new LogReading(selection.settings(false), out, printer::print, printer::refresh);
    try {
      reading.read();
      printer.actions.finish();
      out.flush();
    } catch (Output.Closed e) {
      return printer.found ? 0 : 1;
    }
    return reading.reportProblems() && printer.found ? 0 : 1;
  }

  private final class Printer {
    private final Output out;
    private final boolean json = selection.format == RecordFormat.JSON;
    private final boolean gapsWanted =
        selection.filters.operations.stream().anyMatch(list -> list.contains("lost"));
    private final EventFormat local;
    private final EventFormat remote;
    private final ActionAggregator actions;
    private long lastEventAt = System.nanoTime();
    private boolean found;

    Printer(Output out) {
      this.out = out;
      TimeZone zone = TimeZone.getDefault();
      EventFormat brief = new BriefFormat(zone, Terminal::screen, true);
      actions =
          new ActionAggregator(
              action -> brief.lines(action).forEach(out::line),
              false,
              selection.filters.slowMicros());
      TextFormat.ProcessName comm = TextFormat.ProcessName.COMM;
      local =
          json ? new JsonFormat(zone) : new TextFormat(zone, comm, Users::name, Users::groupName);
      remote = json ? local : new TextFormat(zone, comm, uid -> null, gid -> null);
    }

    void refresh() {
      if (selection.follow && System.nanoTime() - lastEventAt > QUIET.toNanos()) {
        actions.finish();
      }
      out.flush();
    }

    /**
     * Prints an entry. If the log already has the wanted format and its lines are safe to show,
     * they are copied unchanged, so that no field is lost.
     */
    void print(LogEntry entry) {
      boolean isBare = selection.noCommandLines.isSet;
      Event logged = entry.event();
      Event event = isBare ? logged.withEachProcess(Caller::withoutCommandLines) : logged;
      if (event.action() != null && !selection.filters.operations.isEmpty()) {
        // A diff is no operation, so --op never asks for one.
        return;
      }
      // A gap is always shown, since what was lost might have matched. But it is not a match.
      found |= event.op() != Operation.LOST || gapsWanted;
      if (selection.format == RecordFormat.BRIEF) {
        lastEventAt = System.nanoTime();
        actions.accept(event);
        return;
      }
      List<String> lines = entry.lines();
      if (entry.json() != json
          || (json && isBare)
          || lines.isEmpty()
          || (!json && event.content().hasText())
          || !areHarmless(lines)) {
        lines = (ThisHost.is(event.origin().host()) ? local : remote).lines(event);
      }
      lines.forEach(out::line);
    }
  }

  private static boolean areHarmless(List<String> lines) {
    for (String line : lines) {
      for (int i = 0; i < line.length(); i++) {
        if (Escapes.isControl(line.charAt(i))) {
          return false;
        }
      }
      if (!Names.isUtf8(line)) {
        return false;
      }
    }
    return true;
  }
}
