package whofs.benchmark;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;

/** What a mount costs apart from its operations: starting, idling and ending. */
final class FootprintSection {
  private static final Duration SETTLE = Duration.ofSeconds(1);
  private static final Duration IDLE = Duration.ofSeconds(10);

  /** Milliseconds that the commands took. */
  private record Times(Series mount, Series status, Series unmount) {}

  private final Setup setup;
  private final List<Tool> tools;
  private final Results results;

  FootprintSection(Setup setup, List<Tool> tools, Results results) {
    this.setup = setup;
    this.tools =
        tools.stream().filter(tool -> tool != Tool.PLAIN && !tool.excludesEverything()).toList();
    this.results = results;
  }

  void run() throws IOException {
    System.err.println("benchmark: footprint");
    Map<Tool, Times> times = timeCommands();
    Table table =
        new Table(
            "Tool",
            List.of(
                "mount, ms (500)",
                "status, ms",
                "unmount, ms",
                "idle, % of a core (1)",
                "memory, MB (128)"));
    try (Mounts mounts = new Mounts(setup, tools, List.of(Workload.CREATE))) {
      for (Mount mount : mounts.all()) {
        Workload.CREATE.run(setup, mount.directory(), setup.millis());
      }
      Commands.pause(SETTLE);
      List<Long> before = mounts.all().stream().map(Mount::cpuNanos).toList();
      Commands.pause(IDLE);
      for (Mount mount : mounts.all()) {
        long used = mount.cpuNanos() - before.get(tools.indexOf(mount.tool()));
        Times taken = times.get(mount.tool());
        List<Object> row = new ArrayList<>();
        row.add(taken.mount());
        row.add(mount.tool().isWhofs() ? taken.status() : "");
        row.add(taken.unmount());
        row.add(Table.number(100.0 * used / IDLE.toNanos()));
        row.add(Table.number(mount.peakBytes() / 1e6));
        table.row(mount.tool(), row);
      }
    }
    results.table("Footprint after light use (targets in brackets)", table);
  }

  private Map<Tool, Times> timeCommands() throws IOException {
    Map<Tool, Times> times = new EnumMap<>(Tool.class);
    tools.forEach(tool -> times.put(tool, new Times(new Series(), new Series(), new Series())));
    Volume volume = Volume.create(setup, setup.filesystem());
    for (int round = 0; round < setup.rounds(); round++) {
      for (Tool tool : tools) {
        try (Mount mount = new Mount(setup, tool, volume)) {
          times.get(tool).mount().add(mount.mountNanos() / 1e6);
          if (tool.isWhofs()) {
            times.get(tool).status().add(Commands.run(setup.launcher(), "status").nanos() / 1e6);
          }
          times.get(tool).unmount().add(mount.unmount() / 1e6);
        }
      }
    }
    return times;
  }
}
