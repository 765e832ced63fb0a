package whofs.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.List;

/**
 * What {@code whofs top} costs a writer on ext4, beside a peer. The tools take turns, since eBPF's
 * hooks serve the whole machine.
 */
final class TopSection {
  private static final Duration START = Duration.ofMinutes(3);
  private static final Duration POLL = Duration.ofMillis(20);
  private static final int SAMPLES_A_ROUND = 5;
  private static final List<String> WORKLOADS = List.of("append", "reopen");

  /** A tool, which is ready once it has printed {@code sign}. */
  private record Rival(
      String name, List<Object> command, String sign, List<Series> costs, Series start) {
    Rival(String name, List<Object> command, String sign) {
      this(
          name, command, sign, WORKLOADS.stream().map(each -> new Series()).toList(), new Series());
    }
  }

  private final Setup setup;
  private final Results results;
  private final Volume volume;

  TopSection(Setup setup, Results results) throws IOException {
    this.setup = setup;
    this.results = results;
    this.volume = Volume.create(setup, Volume.Type.EXT4);
  }

  void besideFatrace() throws IOException {
    run(
        "fanotify",
        new Rival("fatrace", List.of("stdbuf", "-oL", "fatrace", "--current-mount"), "log0"));
  }

  void besideFiletop() throws IOException {
    run("ebpf", new Rival("filetop", List.of("stdbuf", "-oL", "filetop", "--noclear", 1), "log0"));
  }

  private void run(String source, Rival peer) throws IOException {
    System.err.println("benchmark: top, " + source);
    Rival none = new Rival("none", List.of("sh", "-c", "echo ready"), "ready");
    Rival whofs =
        new Rival(
            "whofs top, " + source,
            List.of(setup.launcher(), "top", "--source", source, volume.directory()),
            "Ctrl-C ends it");
    List<Rival> rivals = List.of(none, whofs, peer);
    for (int round = 0; round < setup.rounds(); round++) {
      for (Rival rival : rivals) {
        measure(rival);
      }
    }
    Table table = new Table("Watcher", List.of("append", "open, append, close", "start, s"));
    for (Rival rival : rivals) {
      table.row(
          rival.name(),
          List.of(
              rival.costs().get(0).dividedBy(none.costs().get(0).median()),
              rival.costs().get(1).dividedBy(none.costs().get(1).median()),
              rival.start()));
    }
    results.table("Adding up: the writer's time, as a multiple of that with no watcher", table);
  }

  private void measure(Rival rival) throws IOException {
    Files.deleteIfExists(volume.messages());
    Path file = volume.directory().resolve("log0");
    // On a fast machine, the appends of all rounds would fill the volume.
    Files.deleteIfExists(file);
    long startedAt = System.nanoTime();
    Process process = Commands.start(volume.directory(), volume.messages(), rival.command());
    Commands.Condition ready =
        () -> {
          Files.writeString(file, "x", StandardOpenOption.CREATE);
          return Files.readString(volume.messages()).contains(rival.sign());
        };
    Commands.await(START, POLL, () -> ready.holds() || !process.isAlive());
    if (!ready.holds()) {
      throw new IOException(
          rival.name() + " did not start: " + Files.readString(volume.messages()));
    }
    rival.start().add((System.nanoTime() - startedAt) / 1e9);
    // The watcher's own code is compiled meanwhile.
    time("reopen");
    for (int sample = 0; sample < SAMPLES_A_ROUND; sample++) {
      for (int i = 0; i < WORKLOADS.size(); i++) {
        rival.costs().get(i).add(time(WORKLOADS.get(i)));
      }
    }
    process.destroy();
    if (!Commands.awaitExit(process)) {
      throw new IOException(rival.name() + " did not end");
    }
  }

  private double time(String workload) throws IOException {
    Sample.Limits limits = new Sample.Limits(setup.millis(), 1_000_000, 1);
    return Sample.take(setup, List.of(), workload, volume.directory(), limits).microsEach();
  }
}
