package whofs.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;

/** Times every workload on every tool, and checks the logs. */
final class SpeedSection {
  /** A warm-up lasts this many measurements, so that the JVM has compiled the path. */
  private static final int WARM_UP = 3;

  private static final Duration QUIET = Duration.ofMillis(15);
  private static final Duration LOG_DELAY = Duration.ofSeconds(2);

  private final Setup setup;
  private final List<Tool> tools;
  private final Results results;
  private final List<String> faults = new ArrayList<>();

  SpeedSection(Setup setup, List<Tool> tools, Results results) {
    this.setup = setup;
    this.tools = tools;
    this.results = results;
  }

  void run(List<Workload> workloads) throws IOException {
    Map<Workload, Map<Tool, Cell>> cells = new EnumMap<>(Workload.class);
    List<String> peaks = new ArrayList<>();
    try (Mounts mounts = new Mounts(setup, tools, workloads)) {
      for (Workload workload : workloads) {
        System.err.println("benchmark: " + workload.title);
        cells.put(workload, measure(workload, mounts));
        // With a filter LoggedFS leaks kilobytes for each operation: gigabytes over a whole run.
        mounts.restart(Tool.LOGGEDFS_FILTERED);
      }
      for (Mount mount : mounts.all()) {
        if (mount.tool() != Tool.PLAIN && !mount.tool().excludesEverything()) {
          peaks.add(mount.tool() + " " + Table.number(mount.peakBytes() / 1e6));
        }
      }
    }
    new SpeedTables(tools, cells).print(results);
    results.paragraph("Peak memory over these workloads, MB: " + String.join(", ", peaks) + ".");
    results.checked("each log holds the events of its workloads, and a filtered one none", faults);
    results.chart(Chart.draw(cells));
  }

  private Map<Tool, Cell> measure(Workload workload, Mounts mounts) throws IOException {
    Map<Tool, Cell> cells = new EnumMap<>(Tool.class);
    Map<Tool, Long> operations = new EnumMap<>(Tool.class);
    for (Mount mount : mounts.all()) {
      Files.writeString(mount.log(), "");
      int millis = setup.millis() * (mount.tool().isWhofs() ? WARM_UP : 1);
      operations.put(mount.tool(), run(workload, mount, millis).operations());
      cells.put(mount.tool(), new Cell());
    }
    for (int round = 0; round < setup.rounds(); round++) {
      for (Mount mount : mounts.inOrderOf(round)) {
        long cpuBefore = mount.cpuNanos();
        Sample sample = run(workload, mount, setup.millis());
        cells.get(mount.tool()).add(sample, mount.cpuNanos() - cpuBefore);
        operations.merge(mount.tool(), sample.operations(), Long::sum);
      }
    }
    for (Mount mount : mounts.all()) {
      if (mount.tool().logsEverything() || mount.tool().excludesEverything()) {
        check(workload, mount, operations.get(mount.tool()));
      }
    }
    return cells;
  }

  private Sample run(Workload workload, Mount mount, int millis) throws IOException {
    Sample sample = workload.run(setup, mount.directory(), millis);
    Commands.awaitQuiet(mount.log(), QUIET);
    return sample;
  }

  private void check(Workload workload, Mount mount, long operations) throws IOException {
    List<String> found = new ArrayList<>();
    Commands.await(
        LOG_DELAY,
        QUIET,
        () -> {
          found.clear();
          found.addAll(new LogCheck(mount.log()).faults(mount.tool(), workload, operations));
          return found.isEmpty();
        });
    found.forEach(fault -> faults.add(mount.tool() + ", " + workload.title + ": " + fault));
  }
}
