package whofs.server;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.TimeZone;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import whofs.action.BriefFormat;
import whofs.error.UserError;
import whofs.event.Origin;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Posix;
import whofs.linux.Stat;
import whofs.linux.UnixSockets;
import whofs.linux.Users;
import whofs.log.EventFormat;
import whofs.log.EventLog;
import whofs.log.FeedbackGuard;
import whofs.log.FileSink;
import whofs.log.JsonFormat;
import whofs.log.Rotation;
import whofs.log.Sink;
import whofs.log.StreamSink;
import whofs.log.SyslogSink;
import whofs.log.TextFormat;
import whofs.log.UserLogback;
import whofs.process.Pipelines;
import whofs.terminal.Screen;
import whofs.terminal.Terminal;

/** Opens the places that the options send events to, and makes one log of them. */
final class Destinations {
  private final LogSettings options;
  private final Warnings warnings;
  private final FeedbackGuard guard = new FeedbackGuard();
  private final @Nullable UserLogback logback;
  private final EventLog log;
  private @Nullable String file;

  /**
   * If the options name no destination, events go to stdout, or in the background to a log that is
   * named after {@code path}.
   */
  Destinations(ServerSettings settings, String path, Origin origin, Warnings warnings)
      throws ErrnoException {
    this.options = settings.log();
    this.warnings = warnings;
    boolean toDefault = settings.background() && !options.namesDestination();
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
    List<Sink> sinks = openSinks(toDefault ? DefaultLog.pathFor(path) : options.file(), rotation);
    EventFormat format = format(settings.selection(), !toDefault && !options.namesDestination());
    this.log =
        new EventLog(
            new EventLog.Settings(format, sinks, logback, options.backpressure(), origin),
            warnings);
  }

  EventLog log() {
    return log;
  }

  /** Drops the events that writing the log causes itself. */
  FeedbackGuard guard() {
    return guard;
  }

  /** The log file, if there is one. */
  @Nullable String file() {
    return file;
  }

  /** logback reopens a rolling file by its path, which would lead through the mount. */
  void refuseRollingUnder(String directory) {
    if (logback != null) {
      logback.refuseRollingUnder(directory);
    }
  }

  private List<Sink> openSinks(@Nullable String path, Rotation rotation) throws ErrnoException {
    List<Sink> sinks = new ArrayList<>();
    if (options.syslog()) {
      String tag = options.likeLoggedFs() ? "loggedfs" : "whofs";
      sinks.add(new SyslogSink(tag, Posix.pid(), !options.likeLoggedFs(), warnings));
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

  private EventFormat format(Selection selection, boolean toStdout) {
    TimeZone zone = TimeZone.getDefault();
    Supplier<Screen> screen =
        toStdout
            ? Terminal::screen
            : () -> new Screen(Screen.UNLIMITED, false, Terminal.screen().unicode());
    return switch (options.format()) {
      case JSON -> new JsonFormat(zone);
      case TEXT -> new TextFormat(zone, selection.processName(), Users::name, Users::groupName);
      case BRIEF -> new BriefFormat(zone, screen, !toStdout);
    };
  }
}
