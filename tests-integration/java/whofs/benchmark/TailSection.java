package whofs.benchmark;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.ProcessBuilder.Redirect;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.stream.Stream;

/**
 * Sets {@code whofs tail} beside {@code tail -F}: how late a line shows, and what a flood costs.
 */
final class TailSection {
  private static final Path WRITERS = Path.of("tests-integration/programs/writers.py");
  private static final Duration LIMIT = Duration.ofSeconds(30);
  private static final Duration POLL = Duration.ofMillis(20);

  /** Each writer writes so many lines, at so many a second. */
  private record Load(String name, int writers, int lines, int rate) {}

  private static final List<Load> LOADS =
      List.of(
          new Load("10 lines a second", 1, 50, 10), new Load("20,000 a second", 4, 50_000, 5_000));

  /** A line, without any name before it, and the milliseconds from its write to its arrival. */
  private record Shown(String line, double delay) {}

  private final Setup setup;
  private final Results results;
  private final List<String> faults = new ArrayList<>();
  private final Table table =
      new Table(
          "Follower", List.of("median delay, ms", "longest, ms", "CPU, % of a core", "peak, MB"));

  TailSection(Setup setup, Results results) {
    this.setup = setup;
    this.results = results;
  }

  void run() throws IOException {
    System.err.println("benchmark: tail");
    Volume volume = Volume.create(setup, setup.filesystem());
    Path file = volume.directory().resolve("log");
    for (Load load : LOADS) {
      measure("tail -F", List.of("tail", "-F"), file, load);
      measure("whofs tail", List.of(setup.launcher().toString(), "tail"), file, load);
    }
    results.table("Following a file", table);
    results.checked("each follower showed every line once and in order", faults);
  }

  private void measure(String name, List<String> command, Path file, Load load) throws IOException {
    Files.writeString(file, "");
    List<String> words = new ArrayList<>(command);
    words.add(file.toString());
    Process follower = new ProcessBuilder(words).redirectError(Redirect.DISCARD).start();
    Commands.endOnExit(follower.toHandle());
    List<Shown> shown = Collections.synchronizedList(new ArrayList<>());
    CountDownLatch following = new CountDownLatch(1);
    new Thread(() -> read(follower, following, shown)).start();
    try {
      Commands.await(
          LIMIT,
          POLL,
          () -> {
            Files.writeString(file, "ready\n", StandardOpenOption.APPEND);
            return following.getCount() == 0;
          });
      Duration before = follower.info().totalCpuDuration().orElseThrow();
      long nanos =
          Commands.run("python3", WRITERS, file, load.writers(), load.lines(), load.rate()).nanos();
      List<String> written =
          Files.readAllLines(file).stream().filter(line -> !line.equals("ready")).toList();
      Commands.await(LIMIT, POLL, () -> shown.size() >= written.size());
      List<Shown> all = List.copyOf(shown);
      if (!all.stream().map(Shown::line).toList().equals(written)) {
        faults.add(
            "%s, %s: %d lines of %d".formatted(name, load.name(), all.size(), written.size()));
      }
      double[] delays = all.stream().mapToDouble(Shown::delay).sorted().toArray();
      table.row(
          name + ", " + load.name(),
          Stream.of(
                  delays[delays.length / 2],
                  delays[delays.length - 1],
                  100.0
                      * follower.info().totalCpuDuration().orElseThrow().minus(before).toNanos()
                      / nanos,
                  Mount.peakBytesOf(follower.pid()) / 1e6)
              .map(Table::number)
              .toList());
    } finally {
      follower.toHandle().destroy();
      Commands.awaitExit(follower);
    }
  }

  private static void read(Process follower, CountDownLatch following, List<Shown> shown) {
    try (BufferedReader lines = follower.inputReader(UTF_8)) {
      for (String whole = lines.readLine(); whole != null; whole = lines.readLine()) {
        Instant now = Instant.now();
        int bar = whole.indexOf("| ");
        String line = bar < 0 ? whole : whole.substring(bar + 2);
        String[] fields = line.split(" ", 4);
        following.countDown();
        if (fields.length == 4 && fields[2].contains(".")) {
          shown.add(
              new Shown(
                  line,
                  1000
                      * (now.getEpochSecond()
                          + now.getNano() / 1e9
                          - Double.parseDouble(fields[2]))));
        }
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
