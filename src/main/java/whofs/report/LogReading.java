package whofs.report;

import java.time.Duration;
import java.time.ZoneId;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Predicate;
import whofs.content.LoggedLines;
import whofs.event.Content;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.filter.DropCounter;
import whofs.linux.Posix;
import whofs.log.read.LogEntry;
import whofs.log.read.Logs;
import whofs.terminal.Console;
import whofs.terminal.Output;
import whofs.text.Names;

/**
 * Reads the logs for {@code report} or {@code search}, filters their events, and reports progress
 * and problems on stderr.
 */
public final class LogReading {
  private static final long REFRESH_INTERVAL = Duration.ofMillis(100).toNanos();
  private static final int MAX_WARNINGS = 20;

  /** Which logs to read, and which of their events to take. */
  public record Settings(
      List<String> logs,
      boolean follow,
      DropCounter filter,
      Predicate<Event> showsGap,
      boolean selectsByKey,
      boolean needsIdentity,
      boolean wantsLines,
      boolean wantsDurations) {}

  private final Settings settings;

  private final Output out;
  private final Consumer<LogEntry> matches;
  private final Runnable refresh;
  private final Logs logs;
  private final LoggedLines lines =
      new LoggedLines(line -> offer(new LogEntry(line, true, List.of())));
  private long refreshDue = System.nanoTime() + Duration.ofSeconds(1).toNanos();
  private boolean sawKey;
  private boolean sawIdentity;
  private boolean sawText;
  private boolean sawCutData;
  private boolean sawDuration;

  /**
   * {@code matches} receives the entries that pass the filters. {@code refresh} runs whenever
   * reading catches up with the logs, and periodically until then.
   */
  public LogReading(Settings settings, Output out, Consumer<LogEntry> matches, Runnable refresh) {
    this.settings = settings;

    this.out = out;
    this.matches = matches;
    this.refresh = refresh;
    this.logs =
        new Logs(settings.logs(), ZoneId.systemDefault(), settings.follow(), new Listener());
  }

  /** Reads to the end of the logs or, with {@code --follow}, until Ctrl-C. */
  public void read() {
    if (settings.follow()) {
      Posix.onTermination(logs::stop);
    }
    try {
      logs.read();
      lines.finish();
    } finally {
      out.progress().end();
    }
  }

  public boolean hadEvents() {
    return logs.hadEvents();
  }

  /**
   * Prints warnings and read errors on stderr. Returns false if the command should fail: a log
   * could not be read or, without {@code --follow}, the logs had no events.
   */
  public boolean reportProblems() {
    List<String> warnings = logs.warnings();
    warnings.stream().limit(MAX_WARNINGS).forEach(Console::warn);
    if (warnings.size() > MAX_WARNINGS) {
      Console.warn((warnings.size() - MAX_WARNINGS) + " more like these");
    }
    if (settings.selectsByKey() && !sawKey && logs.hadEvents()) {
      Console.warn("no event has a key; only logs made with --format json --key NAME have one");
    }
    if (settings.needsIdentity() && !sawIdentity && logs.hadEvents()) {
      Console.warn(
          "no event has parents, a script, a unit or a login; only logs made with --format json have them");
    }
    if (settings.wantsLines() && !sawText && logs.hadEvents()) {
      Console.warn("no event has text; only logs made with --data, --grep or tail have it");
    }
    if (sawCutData) {
      Console.warn(
          "--data keeps only the start of a long write, so lines may be missing; --grep on the watch itself sees all");
    }
    if (settings.wantsDurations() && !sawDuration && logs.hadEvents()) {
      Console.warn("no event has a duration; only JSON logs of a mount or of eBPF have them");
    }
    String allDropped = settings.filter().explanation();
    if (allDropped != null) {
      Console.warn(allDropped);
    }
    logs.failures().forEach(Console::say);
    return logs.failures().isEmpty() && (logs.hadEvents() || settings.follow());
  }

  private void offer(LogEntry entry) {
    Event event = entry.event();
    if (event.op() == Operation.LOST
        ? settings.showsGap().test(event)
        : settings.filter().test(event)) {
      matches.accept(entry);
    }
  }

  private final class Listener implements Logs.Listener {
    @Override
    public void accept(LogEntry entry) {
      Event event = entry.event();
      sawIdentity |= event.caller().identity() != null;
      sawKey |= event.origin().key() != null;
      sawDuration |= event.tookMicros() != Event.UNKNOWN;
      sawText |= event.content().hasText();
      String data =
          settings.wantsLines() && event.content().line() == null ? event.content().data() : null;
      sawCutData |= data != null && Names.encode(data).length >= Content.MAX_DATA;
      if (!settings.wantsLines() || !lines.add(event)) {
        offer(entry);
      }
    }

    @Override
    public void progress(long bytesRead, long totalBytes) {
      if (System.nanoTime() - refreshDue >= 0) {
        refresh.run();
        out.checkReader();
        refreshDue = System.nanoTime() + REFRESH_INTERVAL;
      }
      out.progress().update(bytesRead, totalBytes);
    }

    @Override
    public void caughtUp() {
      if (settings.follow()) {
        out.progress().end();
      }
      refresh.run();
      out.checkReader();
    }
  }
}
