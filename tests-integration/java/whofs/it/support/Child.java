package whofs.it.support;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

/** A running command. Its output goes to files, so it never stalls on a full pipe. */
public final class Child implements AutoCloseable {
  private final List<String> command;
  private final Duration timeout;
  private final Path out;
  private final Path err;
  private final Process process;
  private int linesTaken;

  Child(List<String> command, Map<String, String> environment, Path outputs, Duration timeout) {
    this.command = command;
    this.timeout = timeout;
    ProcessBuilder builder = new ProcessBuilder(command).directory(outputs.toFile());
    builder.environment().clear();
    builder.environment().putAll(environment);
    try {
      out = Files.createTempFile(outputs, "", ".out");
      err = Files.createTempFile(outputs, "", ".err");
      process = builder.redirectOutput(out.toFile()).redirectError(err.toFile()).start();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** The pid of the command itself: every wrapper around it has used exec. */
  public long pid() {
    return process.pid();
  }

  public boolean isAlive() {
    return process.isAlive();
  }

  public String out() {
    return Log.read(out);
  }

  public String err() {
    return Log.read(err);
  }

  /** Stdout as a log of events. */
  public Log log() {
    return new Log(this::out);
  }

  /** Writes a line to stdin. */
  public Child send(String line) {
    try {
      process.getOutputStream().write((line + "\n").getBytes(UTF_8));
      process.getOutputStream().flush();
      return this;
    } catch (IOException e) {
      throw new AssertionError(command + " takes no input; stderr: " + err(), e);
    }
  }

  /** Waits for the next whole line on stdout. */
  public String nextLine() {
    awaitOrExit("another line", () -> log().rawLines().size() > linesTaken);
    return log().rawLines().get(linesTaken++);
  }

  public Child awaitOut(String text) {
    awaitOrExit("'" + text + "' on stdout", () -> out().contains(text));
    return this;
  }

  public Child awaitErr(String text) {
    awaitOrExit("'" + text + "' on stderr", () -> err().contains(text));
    return this;
  }

  /** Closes stdin and waits for the exit. Past the timeout the command is killed and this fails. */
  public Result finish() {
    try {
      process.getOutputStream().close();
      if (!process.waitFor(timeout.toMillis(), TimeUnit.MILLISECONDS)) {
        close();
        throw new AssertionError(
            "%s still ran after %s%nstdout: %s%nstderr: %s"
                .formatted(command, timeout, out(), err()));
      }
    } catch (IOException | InterruptedException e) {
      throw new AssertionError(e);
    }
    return new Result(command, pid(), process.exitValue(), out(), err());
  }

  /** Kills the command and its descendants. */
  @Override
  public void close() {
    if (process.isAlive()) {
      Processes.killWithDescendants(process.toHandle());
    }
  }

  private void awaitOrExit(String what, Supplier<Boolean> seen) {
    Runnable check =
        () ->
            assertThat(seen.get())
                .as(
                    () ->
                        "%s from %s%nstdout: %s%nstderr: %s".formatted(what, command, out(), err()))
                .isTrue();
    Wait.atMost(timeout)
        .untilAsserted(
            () -> {
              if (isAlive()) {
                check.run();
              }
            });
    check.run();
  }
}
