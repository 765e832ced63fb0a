package whofs.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** One tool mounted over one directory, and what its server uses. */
final class Mount implements AutoCloseable {
  private static final Duration LIMIT = Duration.ofSeconds(30);
  private static final Duration POLL = Duration.ofMillis(1);

  private final Setup setup;
  private final Tool tool;
  private final Volume volume;
  private final Path directory;
  private final Path log;
  private long mountNanos;
  private ProcessHandle server;

  Mount(Setup setup, Tool tool, Volume volume) throws IOException {
    this.setup = setup;
    this.tool = tool;
    this.volume = volume;
    this.directory = volume.directory();
    this.log = Files.writeString(volume.log(), "");
    List<Object> command = tool.command(setup, directory, log);
    if (tool.isWhofs()) {
      mountNanos = Commands.run(command).nanos();
      server = whofsServer();
      Commands.endOnExit(server);
    } else if (tool != Tool.PLAIN) {
      Path messages = volume.messages();
      long started = System.nanoTime();
      // A session of its own, as a daemon has: the scheduler groups processes by session.
      server = Commands.start(setup.scratch(), messages, "setsid", command).toHandle();
      if (!Commands.await(LIMIT, POLL, this::answers)) {
        throw new IOException(tool + " did not mount: " + Files.readString(messages));
      }
      mountNanos = System.nanoTime() - started;
    }
  }

  Tool tool() {
    return tool;
  }

  Volume volume() {
    return volume;
  }

  Path directory() {
    return directory;
  }

  Path log() {
    return log;
  }

  /** From the command to a mount that answers. */
  long mountNanos() {
    return mountNanos;
  }

  long cpuNanos() {
    return server == null ? 0 : server.info().totalCpuDuration().orElseThrow().toNanos();
  }

  long peakBytes() throws IOException {
    return peakBytesOf(server.pid());
  }

  static long peakBytesOf(long pid) throws IOException {
    String status = Files.readString(Path.of("/proc/" + pid + "/status"));
    return 1024 * numberAfter("VmHWM:\\s*", status);
  }

  /** Returns how long the command took. */
  long unmount() throws IOException {
    Object command = tool.isWhofs() ? List.of(setup.launcher(), "unmount") : "umount";
    server = null;
    return Commands.run(command, directory).nanos();
  }

  @Override
  public void close() throws IOException {
    if (server != null) {
      unmount();
    }
  }

  private boolean answers() throws IOException {
    Object device = Files.getAttribute(directory, "unix:dev");
    return !device.equals(Files.getAttribute(directory.getParent(), "unix:dev"));
  }

  private ProcessHandle whofsServer() throws IOException {
    String status = Commands.run(setup.launcher(), "status", "--format", "json").output();
    long pid = numberAfter(Pattern.quote("\"" + directory + "\",\"pid\":"), status);
    return ProcessHandle.of(pid).orElseThrow();
  }

  private static long numberAfter(String pattern, String text) throws IOException {
    Matcher matcher = Pattern.compile(pattern + "(\\d+)").matcher(text);
    if (!matcher.find()) {
      throw new IOException("no " + pattern + " in " + text);
    }
    return Long.parseLong(matcher.group(1));
  }
}
