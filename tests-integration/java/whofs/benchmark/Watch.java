package whofs.benchmark;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.BufferedReader;
import java.io.IOException;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;

/** One watcher at work, on a tmpfs, where writing is so cheap that its cost shows most. */
final class Watch implements AutoCloseable {
  private static final Duration START = Duration.ofSeconds(20);
  private static final Duration QUIET = Duration.ofMillis(100);

  /** Whom the log blames for a write. */
  record Writer(String pid, String name) {}

  final Watcher watcher;
  private final Setup setup;
  private final Path directory;
  private final Path log;
  private Process process;

  Watch(Setup setup, Watcher watcher) throws IOException {
    this.setup = setup;
    this.watcher = watcher;
    Volume volume = Volume.create(setup, Volume.Type.TMPFS);
    this.directory = volume.directory();
    this.log = volume.log();
    Files.createFile(directory.resolve("log0"));
    if (watcher != Watcher.PLAIN) {
      Path messages = volume.messages();
      process = Commands.start(directory, messages, watcher.command(setup, directory, log));
      Commands.await(START, QUIET, () -> !process.isAlive() || seesProbe());
      if (!seesProbe()) {
        throw new IOException(watcher + " logs nothing: " + Files.readString(messages));
      }
    }
  }

  Sample run(String workload, Sample.Limits limits) throws IOException {
    Sample sample = Sample.take(setup, List.of(), workload, directory, limits);
    if (process != null) {
      Commands.awaitQuiet(log, QUIET);
    }
    return sample;
  }

  long logSize() throws IOException {
    return Files.size(log);
  }

  /** Who wrote each file, by the first write that the log shows from an offset on. */
  Map<String, Writer> writersFrom(long offset) throws IOException {
    Map<String, Writer> writers = new HashMap<>();
    try (FileChannel file = FileChannel.open(log)) {
      new BufferedReader(Channels.newReader(file.position(offset), ISO_8859_1))
          .lines()
          .map(watcher.write::matcher)
          .filter(Matcher::find)
          .forEach(
              write ->
                  writers.putIfAbsent(
                      write.group("file"), new Writer(write.group("pid"), write.group("name"))));
    }
    return writers;
  }

  @Override
  public void close() throws IOException {
    if (process != null) {
      process.destroy();
      if (!Commands.awaitExit(process)) {
        throw new IOException(watcher + " did not end");
      }
    }
  }

  private boolean seesProbe() throws IOException {
    Files.writeString(directory.resolve("probe"), "x");
    return Files.exists(log) && Files.readString(log, ISO_8859_1).contains("probe");
  }
}
