package whofs.benchmark;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/**
 * What the eBPF source costs a writer on ext4. Its hooks serve the whole machine, so the plain case
 * needs it stopped, and cannot be timed in the same second. So each timing is divided by that of
 * appends to a tmpfs right before it, which pass no hook and show how fast the machine is just
 * then.
 */
final class TraceSection {
  private static final Duration START = Duration.ofMinutes(3);
  private static final Duration QUIET = Duration.ofMillis(100);
  private static final int SAMPLES_A_ROUND = 5;
  private static final int NO_TIME_LIMIT = 60_000;
  private static final Sample.Limits APPENDS = new Sample.Limits(NO_TIME_LIMIT, 2_000, 1);
  private static final Sample.Limits REOPENS = new Sample.Limits(NO_TIME_LIMIT, 300, 1);

  private enum Case {
    PLAIN("no watcher"),
    FANOTIFY("in the tree, fanotify"),
    TRACED("in the tree, eBPF"),
    OUTSIDE("outside the tree, eBPF");

    final String title;

    Case(String title) {
      this.title = title;
    }
  }

  /** Times as multiples of the control's. */
  private record Costs(Series append, Series reopen) {}

  private final Setup setup;
  private final Results results;
  private final Path control;
  private final Volume traced;
  private final Volume notified;
  private final Path outside;
  private final Map<Case, Costs> costs = new EnumMap<>(Case.class);
  private final Map<Case, Long> peakBytes = new EnumMap<>(Case.class);

  TraceSection(Setup setup, Results results) throws IOException {
    this.setup = setup;
    this.results = results;
    this.control = Volume.create(setup, Volume.Type.TMPFS).directory();
    this.traced = Volume.create(setup, Volume.Type.EXT4);
    this.notified = Volume.create(setup, Volume.Type.EXT4);
    this.outside = Files.createDirectory(traced.point().resolve("outside"));
    for (Path directory : List.of(control, traced.directory(), notified.directory(), outside)) {
      Files.createFile(directory.resolve("log0"));
    }
  }

  void run() throws IOException {
    System.err.println("benchmark: trace");
    Process fanotify = start("fanotify", notified);
    for (int round = 0; round < setup.rounds(); round++) {
      for (int i = 0; i < SAMPLES_A_ROUND; i++) {
        measure(Case.PLAIN, outside, notified);
        measure(Case.FANOTIFY, notified.directory(), notified);
      }
      Process tracer = start("ebpf", traced);
      for (int i = 0; i < SAMPLES_A_ROUND; i++) {
        measure(Case.TRACED, traced.directory(), traced);
        measure(Case.OUTSIDE, outside, traced);
      }
      end(Case.TRACED, tracer);
    }
    end(Case.FANOTIFY, fanotify);
    print();
    check();
  }

  private Process start(String source, Volume volume) throws IOException {
    Files.deleteIfExists(volume.messages());
    List<Object> command =
        List.of(setup.launcher(), "watch", "--source", source, "-l", volume.log());
    Process process =
        Commands.start(setup.scratch(), volume.messages(), command, volume.directory());
    Commands.Condition ready = () -> Files.readString(volume.messages()).contains("Ctrl-C ends it");
    Commands.await(START, QUIET, () -> !process.isAlive() || ready.holds());
    if (!ready.holds()) {
      throw new IOException(source + " did not start: " + Files.readString(volume.messages()));
    }
    // The watcher's own code is compiled meanwhile.
    Sample.take(setup, List.of(), "append", volume.directory(), APPENDS);
    Commands.awaitQuiet(volume.log(), QUIET);
    return process;
  }

  private void measure(Case which, Path directory, Volume watched) throws IOException {
    Costs into = costs.computeIfAbsent(which, key -> new Costs(new Series(), new Series()));
    into.append().add(relativeTime("append", directory, APPENDS));
    Commands.awaitQuiet(watched.log(), QUIET);
    into.reopen().add(relativeTime("reopen", directory, REOPENS));
    Commands.awaitQuiet(watched.log(), QUIET);
  }

  private double relativeTime(String workload, Path directory, Sample.Limits limits)
      throws IOException {
    double unit = Sample.take(setup, List.of(), "append", control, APPENDS).microsEach();
    return Sample.take(setup, List.of(), workload, directory, limits).microsEach() / unit;
  }

  private void end(Case which, Process watcher) throws IOException {
    String status = Files.readString(Path.of("/proc/" + watcher.pid() + "/status"));
    long kilobytes = Long.parseLong(status.replaceFirst("(?s).*VmHWM:\\s*(\\d+).*", "$1"));
    peakBytes.merge(which, 1024 * kilobytes, Math::max);
    watcher.destroy();
    if (!Commands.awaitExit(watcher)) {
      throw new IOException("a watcher did not end");
    }
  }

  private void print() throws IOException {
    Table table =
        new Table("The file is", List.of("append", "open, append, close", "peak memory, MB (128)"));
    Costs plain = costs.get(Case.PLAIN);
    costs.forEach(
        (which, cost) -> {
          List<Object> row = new ArrayList<>();
          row.add(cost.append().dividedBy(plain.append().median()));
          row.add(cost.reopen().dividedBy(plain.reopen().median()));
          row.add(peakBytes.containsKey(which) ? Table.number(peakBytes.get(which) / 1e6) : "");
          table.row(which.title, row);
        });
    results.table("Tracing ext4: the writer's time, as a multiple of that with no watcher", table);
  }

  private void check() throws IOException {
    long made =
        setup.rounds()
            * (APPENDS.operations()
                + SAMPLES_A_ROUND * (APPENDS.operations() + REOPENS.operations()));
    try (Stream<String> lines = Files.lines(traced.log(), ISO_8859_1)) {
      long logged = lines.filter(line -> line.contains("] 100 bytes written to ")).count();
      results.checked(
          "eBPF logged each of " + made + " writes in the tree, and no other",
          logged == made ? List.of() : List.of("it logged " + logged));
    }
  }
}
