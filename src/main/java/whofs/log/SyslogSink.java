package whofs.log;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.time.Duration;
import java.time.LocalDateTime;
import java.time.format.DateTimeFormatter;
import java.util.List;
import java.util.Locale;
import java.util.TimeZone;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.error.UserError;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.UnixSockets;

/** Sends each line to the local syslog socket, and reconnects when the daemon restarts. */
public final class SyslogSink extends Sink {
  static final String SOCKET = "/dev/log";

  private static final DateTimeFormatter STAMP =
      DateTimeFormatter.ofPattern("MMM ppd HH:mm:ss", Locale.US);
  private static final int FACILITY_USER = 1 << 3;
  private static final int ERR = 3;
  private static final int WARNING = 4;
  private static final int INFO = 6;

  private final String tag;
  private final TimeZone zone = TimeZone.getDefault();
  private @Nullable Fd socket;
  private String terminator = "";

  /**
   * Connects to syslog. If no daemon is listening, throws if {@code required}, and otherwise warns.
   */
  public SyslogSink(String program, int pid, boolean required, Consumer<String> warnings) {
    this.tag = program + "[" + pid + "]: ";
    try {
      socket = connect();
    } catch (ErrnoException e) {
      String problem =
          "cannot reach syslog at "
              + SOCKET
              + ": "
              + e.getMessage()
              + "; start a syslog daemon, or log to a file with -l";
      if (required) {
        throw UserError.failed(problem);
      }
      warnings.accept(problem);
    }
  }

  private Fd connect() throws ErrnoException {
    try {
      terminator = "";
      return UnixSockets.connect(SOCKET, UnixSockets.SOCK_DGRAM, Duration.ZERO);
    } catch (ErrnoException e) {
      if (!e.is(Errno.EPROTOTYPE)) {
        throw e;
      }
      terminator = "\0";
      return UnixSockets.connect(SOCKET, UnixSockets.SOCK_STREAM, Duration.ZERO);
    }
  }

  @Override
  int send(List<Entry> entries) throws ErrnoException {
    Entry entry = entries.get(0);
    int severity =
        switch (entry.level()) {
          case ERROR -> ERR;
          case WARN -> WARNING;
          default -> INFO;
        };
    String stamp = STAMP.format(LocalDateTime.now(zone.toZoneId()));
    String header = "<" + (FACILITY_USER | severity) + ">" + stamp + " " + tag;
    for (String line : new String(entry.text(), UTF_8).lines().toList()) {
      try {
        sendLine(header + line);
      } catch (ErrnoException e) {
        close();
        sendLine(header + line);
      }
    }
    return 1;
  }

  private void sendLine(String message) throws ErrnoException {
    if (socket == null) {
      socket = connect();
    }
    Io.writeText(socket, message + terminator);
  }

  @Override
  public String name() {
    return "syslog";
  }

  @Override
  public void close() {
    if (socket != null) {
      socket.close();
      socket = null;
    }
  }
}
