package whofs.benchmark;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.lang.ProcessBuilder.Redirect;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;

/** Runs programs and waits for conditions, never without a time limit. */
final class Commands {
  private static final Duration LIMIT = Duration.ofSeconds(120);

  /** What a program printed, and how long it ran. */
  record Finished(String output, long nanos) {}

  interface Condition {
    boolean holds() throws IOException;
  }

  private Commands() {}

  /** Arguments that are lists are spliced in. Throws if the program fails. */
  static Finished run(Object... command) throws IOException {
    // A file, as a pipe would stay open in a server that the command leaves behind.
    Path output = Files.createTempFile("output", null);
    try {
      ProcessBuilder builder =
          new ProcessBuilder(words(command))
              .redirectErrorStream(true)
              .redirectOutput(output.toFile());
      long started = System.nanoTime();
      Process process = builder.start();
      boolean ended = awaitExit(process);
      long nanos = System.nanoTime() - started;
      String printed = new String(Files.readAllBytes(output), UTF_8);
      if (!ended || process.exitValue() != 0) {
        throw new IOException(words(command) + (ended ? " failed: " : " hung: ") + printed);
      }
      return new Finished(printed, nanos);
    } finally {
      Files.delete(output);
    }
  }

  /** Starts a program that prints only to {@code messages}, and ends when the benchmark does. */
  static Process start(Path directory, Path messages, Object... command) throws IOException {
    Process process =
        new ProcessBuilder(words(command))
            .directory(directory.toFile())
            .redirectErrorStream(true)
            .redirectOutput(Redirect.appendTo(messages.toFile()))
            .start();
    endOnExit(process.toHandle());
    return process;
  }

  static void endOnExit(ProcessHandle process) {
    Runtime.getRuntime().addShutdownHook(new Thread(process::destroy));
  }

  /** Kills the process and answers false if it does not end in time. */
  static boolean awaitExit(Process process) {
    try {
      if (process.waitFor(LIMIT.toSeconds(), TimeUnit.SECONDS)) {
        return true;
      }
      process.destroyForcibly();
      return false;
    } catch (InterruptedException e) {
      throw new IllegalStateException(e);
    }
  }

  static boolean await(Duration limit, Duration pause, Condition condition) throws IOException {
    long deadline = System.nanoTime() + limit.toNanos();
    while (!condition.holds()) {
      if (System.nanoTime() > deadline) {
        return false;
      }
      pause(pause);
    }
    return true;
  }

  /**
   * Waits until a log has not grown for a while, so that its writer does not slow the next tool.
   */
  static void awaitQuiet(Path log, Duration quiet) throws IOException {
    long size = -1;
    while (size != Files.size(log)) {
      size = Files.size(log);
      pause(quiet);
    }
  }

  static void pause(Duration time) {
    long end = System.nanoTime() + time.toNanos();
    while (System.nanoTime() < end) {
      LockSupport.parkNanos(end - System.nanoTime());
    }
  }

  private static List<String> words(Object... command) {
    return Stream.of(command)
        .flatMap(part -> part instanceof List<?> list ? list.stream() : Stream.of(part))
        .map(String::valueOf)
        .toList();
  }
}
