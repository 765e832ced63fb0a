package whofs.server;

import static whofs.text.Escapes.escape;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.TimeZone;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.action.ActionStream;
import whofs.action.BriefFormat;
import whofs.control.ControlServer;
import whofs.error.UserError;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.filter.DropCounter;
import whofs.holders.ServedMount;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.LocalZone;
import whofs.linux.Posix;
import whofs.linux.Stat;
import whofs.linux.UnixSockets;
import whofs.linux.Users;
import whofs.log.Backpressure;
import whofs.log.EventFormat;
import whofs.log.EventLog;
import whofs.log.FeedbackGuard;
import whofs.log.FileSink;
import whofs.log.JsonFormat;
import whofs.log.RecordFormat;
import whofs.log.Rotation;
import whofs.log.Sink;
import whofs.log.StreamSink;
import whofs.log.SyslogSink;
import whofs.log.TextFormat;
import whofs.log.UserLogback;
import whofs.process.Pipelines;
import whofs.source.WatchOutput;
import whofs.terminal.Screen;
import whofs.terminal.Terminal;
import whofs.totals.TopWriters;

/** The way from a source of events, through the filters, into the log that the options describe. */
public final class Pipeline implements Consumer<Event> {
  /** With the rest of an unmount, it stays within the promised two seconds. */
  private static final Duration LAST_WRITES = Duration.ofSeconds(1);

  private static final Duration LAST_ACTIONS = Duration.ofMillis(800);

  /** The action that --once has waited for is the whole answer, so a slow machine gets longer. */
  private static final Duration AWAITED_WRITES = Duration.ofSeconds(10);

  private static final Duration UNATTENDED_WRITES = Duration.ofMinutes(10);

  private final Selection selection;
  private final DropCounter filter;
  private final Warnings warnings;
  private final Origin origin;
  private final FeedbackGuard guard = new FeedbackGuard();
  private final TopWriters topWriters = new TopWriters();
  private final EventLog log;
  private final boolean brief;
  private final ActionHandler onAction;
  private final @Nullable ActionStream actions;
  private final @Nullable UserLogback logback;
  private volatile long stayUntil = System.nanoTime();
  private @Nullable String file;

  /**
   * If the options name no destination, events go to stdout or else to a log named after a path.
   */
  public Pipeline(
      LogSettings options,
      Selection selection,
      ActionSettings actionSettings,
      Warnings warnings,
      boolean foreground,
      String path)
      throws ErrnoException {
    LocalZone.adopt();
    this.selection = selection;
    this.filter = new DropCounter(selection.filter());
    this.warnings = warnings;
    this.origin = new Origin(Posix.hostName(), null, options.key());
    boolean toDefault = !foreground && !options.namesDestination();
    Rotation rotation =
        Objects.requireNonNullElse(
            options.rotation(), toDefault ? Rotation.DEFAULT : Rotation.NEVER);
    if (options.rotation() != null && options.file() == null && !toDefault) {
      throw UserError.usage("--log-max-size and --log-keep rotate a log file; name one with -l");
    }
    this.logback = options.logback() == null ? null : new UserLogback(options.logback(), warnings);
    if (logback != null) {
      logback.files().forEach(guard::addLog);
    }
    List<Sink> sinks =
        openSinks(options, toDefault ? DefaultLog.pathFor(path) : options.file(), rotation);
    Backpressure whenStalled =
        options.likeLoggedFs() ? Backpressure.WRITE_THROUGH : Backpressure.BOUNDED;
    EventLog.Settings settings =
        new EventLog.Settings(
            format(options, selection, !toDefault && !options.namesDestination()),
            sinks,
            logback,
            options.lossless() ? Backpressure.LOSSLESS : whenStalled,
            origin);

    this.brief = options.format() == RecordFormat.BRIEF;
    this.log = new EventLog(settings, brief ? event -> {} : topWriters, warnings);
    this.onAction = new ActionHandler(actionSettings, brief, log, warnings);
    this.actions =
        brief || actionSettings.isSet()
            ? new ActionStream(settings.backpressure(), origin, onAction)
            : null;
  }

  private List<Sink> openSinks(LogSettings options, @Nullable String path, Rotation rotation)
      throws ErrnoException {
    List<Sink> sinks = new ArrayList<>();
    if (options.syslog()) {
      sinks.add(
          new SyslogSink(
              options.likeLoggedFs() ? "loggedfs" : "whofs",
              Posix.pid(),
              !options.likeLoggedFs(),
              warnings));
      guard.addSyslogDaemon();
    }
    if (path != null) {
      Sink sink = FileSink.open(path, rotation, warnings);
      file = sink.name();
      guard.addLog(file);
      sinks.add(sink);
    } else if (!options.namesDestination()) {
      guard.addLog(Fd.STDOUT.path());
      guard.addPipeline(Pipelines.downstreamOfThisProcess());
      if (Fd.STDOUT.stat().type() == Stat.S_IFSOCK) {
        guard.addSocketReceiver(
            UnixSockets.peer(Fd.STDOUT).pid(),
            stored ->
                warnings.accept(
                    escape(stored)
                        + " may be where this output is stored, so further writes to it by the output's receiver are left out; -l logs them"));
      }
      sinks.add(new StreamSink(Fd.STDOUT.duplicate(), "stdout"));
    }
    return sinks;
  }

  private static EventFormat format(LogSettings options, Selection selection, boolean toStdout) {
    TimeZone zone = TimeZone.getDefault();
    return switch (options.format()) {
      case JSON -> new JsonFormat(zone);
      case TEXT -> new TextFormat(zone, selection.processName(), Users::name, Users::groupName);
      case BRIEF ->
          new BriefFormat(
              zone,
              toStdout
                  ? Terminal::screen
                  : () -> new Screen(Screen.UNLIMITED, false, Terminal.screen().unicode()),
              !toStdout);
    };
  }

  @Override
  public void accept(Event event) {
    if (event.op() == Operation.LOST || (guard.test(event) && filter.test(event))) {
      if (brief) {
        topWriters.accept(event);
      } else {
        log.accept(event);
      }
      if (actions != null) {
        actions.accept(event);
      }
    }
  }

  /**
   * Rules out the ways in which this log and a mount over the directory could wait for each other.
   */
  void prepareForMountOver(String directory) {
    if (logback != null) {
      logback.refuseRollingUnder(directory);
    }
    if (log.isLossless()) {
      guard.whenDaemonActs(
          () -> {
            warnings.accept(
                "the syslog daemon writes under this mount, so waiting for it could deadlock; --lossless is off, and any gap is marked");
            log.stopWaiting();
            if (actions != null) {
              actions.stopWaiting();
            }
          });
    }
  }

  WatchOutput watchOutput(List<ServedMount> otherServers, Consumer<Event> beforeFilters) {
    return new WatchOutput(
        beforeFilters.andThen(this),
        warnings,
        origin,
        selection.needsIdentity(),
        otherServers.stream().filter(ServedMount::isTrusted).map(ServedMount::pid).toList());
  }

  public Origin origin() {
    return origin;
  }

  public EventLog log() {
    return log;
  }

  /** Whether the action that --once waits for has come. */
  boolean hasActionCome() {
    return onAction.hasActionCome();
  }

  /** How often each deed was done; null unless actions are made, or if filters hid them all. */
  @Nullable String summary() {
    return actions == null || filter.explanation() != null ? null : actions.summary();
  }

  /** The log file, if there is one. */
  @Nullable String file() {
    return file;
  }

  /** Ends the log, and returns the closing lines for the user. */
  public List<String> finish(boolean userIsTold) {
    if (!userIsTold) {
      stayUntil = System.nanoTime() + UNATTENDED_WRITES.toNanos();
    }
    if (actions != null && !actions.finish(LAST_ACTIONS)) {
      log.accept(Event.lost(1, origin));
    }
    boolean complete = log.finish(onAction.hasActionCome() ? AWAITED_WRITES : LAST_WRITES);
    List<String> lines = new ArrayList<>(onAction.finish());
    warnings.unseen().forEach(warning -> lines.add("whofs: warning: " + warning));
    String allDropped = filter.explanation();
    if (allDropped != null) {
      lines.add("whofs: " + allDropped);
    }
    lines.addAll(topWriters.lines());
    EventLog.Totals totals = log.totals();
    long backlog = complete ? 0 : log.backlog();
    long lost = totals.lost() + (outlastsStall() ? 0 : backlog);
    if (outlastsStall() && backlog > 0) {
      lines.add(
          ControlServer.STALLED_LINE + backlog + " events will be written when it moves again");
    }
    if (lost > 0 && !log.isReaderGone()) {
      lines.add("whofs: " + lost + " events lost, " + totals.logged() + " logged");
    }
    return lines;
  }

  /** With nobody to tell of a loss, the backlog is kept for a while. */
  private boolean outlastsStall() {
    return log.isLossless() || System.nanoTime() - stayUntil < 0;
  }

  /** Waits for a stalled log. Returns false if the process still has to stay for it. */
  boolean awaitBacklog(Duration timeout) {
    return !outlastsStall() || log.finish(timeout);
  }
}
