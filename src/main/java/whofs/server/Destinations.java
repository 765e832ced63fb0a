package whofs.server;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.TimeZone;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import whofs.action.BriefFormat;
import whofs.action.TailFormat;
import whofs.error.UserError;
import whofs.event.Origin;
import whofs.linux.Directories;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Posix;
import whofs.linux.Stat;
import whofs.linux.UnixSockets;
import whofs.linux.Users;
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
import whofs.process.OutputReaders;
import whofs.terminal.Screen;
import whofs.terminal.Terminal;
import whofs.text.PathNames;

/** Opens the destinations that the options name (file, syslog, logback or stdout) as one log. */
final class Destinations {
  private static final int MAX_DEFAULT_NAME = 100;
  private static final int OWNER_ONLY = 0700;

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
    List<Sink> sinks = openSinks(toDefault ? defaultLogFor(path) : options.file(), rotation);
    EventFormat format = format(settings.selection(), !toDefault && !options.namesDestination());
    boolean hasHeader =
        options.header() || (options.format() == RecordFormat.BRIEF && file != null);
    this.log =
        new EventLog(
            new EventLog.Settings(
                format, sinks, logback, options.backpressure(), origin, hasHeader),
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

  /**
   * Fails if logback has a rolling file under the directory. logback reopens such a file by its
   * path, which would lead through the mount.
   */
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
      Sink sink = FileSink.open(path, "-l", rotation, warnings);
      file = sink.name();
      guard.addLog(file);
      sinks.add(sink);
    } else if (!options.namesDestination()) {
      guard.addLog(Fd.STDOUT.path());
      guard.addPipeline(OutputReaders.downstreamOfThisProcess());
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
      case BRIEF -> {
        EventFormat brief = new BriefFormat(zone, screen, !toStdout);
        yield selection.content().isTail()
            ? new TailFormat(brief, zone, screen, !toStdout, selection.content().hasSeveralFiles())
            : brief;
      }
    };
  }

  /**
   * Returns the default log of a background mount or watch, in the user's state directory, which it
   * creates. The name is the same each time for one path, and differs between paths.
   */
  private static String defaultLogFor(String watched) {
    String directory = PathNames.join(stateDirectory(), "whofs");
    try {
      createDirectories(directory);
    } catch (ErrnoException e) {
      throw UserError.failed(
          "cannot create "
              + escape(directory)
              + " for the log: "
              + e.getMessage()
              + "; name a file with -l");
    }
    String name = watched.substring(1).replaceAll("[^\\w.]", "-");
    if (name.length() > MAX_DEFAULT_NAME || !name.replace('-', '/').equals(watched.substring(1))) {
      name =
          name.substring(Math.max(0, name.length() - MAX_DEFAULT_NAME))
              + "@"
              + Integer.toHexString(watched.hashCode());
    }
    return PathNames.join(directory, name + ".log");
  }

  /**
   * Returns $XDG_STATE_HOME or ~/.local/state. A directory that another user owns is passed over:
   * sudo may keep the environment, and root's log does not belong in that user's home.
   */
  private static String stateDirectory() {
    String state = System.getenv().getOrDefault("XDG_STATE_HOME", "");
    if (isOwn(state)) {
      return state;
    }
    String home = System.getenv().getOrDefault("HOME", "");
    String own = isOwn(home) ? home : Users.home(Posix.uid());
    if (own == null) {
      throw UserError.failed("you have no home directory for the log; name a file with -l");
    }
    return PathNames.join(own, ".local/state");
  }

  private static boolean isOwn(String path) {
    if (!path.startsWith("/")) {
      return false;
    }
    try (Fd directory = Fd.CWD.open(path, Flags.O_PATH)) {
      long owner = directory.stat().uid();
      return owner == Posix.uid() || owner == 0;
    } catch (ErrnoException e) {
      return e.is(Errno.ENOENT) && isOwn(PathNames.parent(path));
    }
  }

  private static void createDirectories(String directory) throws ErrnoException {
    try {
      Directories.makeDirectory(Fd.CWD, directory, OWNER_ONLY);
    } catch (ErrnoException e) {
      if (e.is(Errno.ENOENT) && !directory.equals("/")) {
        createDirectories(PathNames.parent(directory));
        Directories.makeDirectory(Fd.CWD, directory, OWNER_ONLY);
      } else if (!e.is(Errno.EEXIST)) {
        throw e;
      }
    }
  }
}
