package whofs.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;

/**
 * Sets the watchers side by side: what they cost a writer, keep of a burst, and call a brief one.
 */
final class WatchSection {
  private static final int NO_TIME_LIMIT = 60_000;
  private static final Sample.Limits APPENDS = new Sample.Limits(NO_TIME_LIMIT, 50_000, 1);
  private static final Sample.Limits BURST = new Sample.Limits(NO_TIME_LIMIT, 5_000, 1);
  private static final Sample.Limits BRIEF = new Sample.Limits(NO_TIME_LIMIT, 1_000, 1);
  private static final Sample.Limits UNBROKEN = new Sample.Limits(NO_TIME_LIMIT, 10_000, 1);
  private static final String BRIEF_NAME = "brief-writer";
  private static final Set<String> NO_NAME = Set.of("", "?", "unknown");

  /** A watcher, and the microseconds that one operation took under it. */
  private record Timed(Watch watch, Series append, Series burst) {}

  private record Naming(double lifetimeMillis, int right, int wrong, long unseen) {}

  private final Setup setup;
  private final Results results;

  WatchSection(Setup setup, Results results) {
    this.setup = setup;
    this.results = results;
  }

  void run(List<Watcher> watchers) throws IOException {
    System.err.println("benchmark: watch");
    Files.createLink(setup.program(BRIEF_NAME), setup.program("workload"));
    List<Timed> all = new ArrayList<>();
    try {
      for (Watcher watcher : watchers) {
        Watch watch = new Watch(setup, watcher);
        all.add(new Timed(watch, new Series(), new Series()));
        watch.run("append", APPENDS);
        watch.run("burst", BURST);
      }
      for (int round = 0; round < setup.rounds(); round++) {
        for (Timed timed : all) {
          timed.append().add(timed.watch().run("append", APPENDS).microsEach());
          timed.burst().add(timed.watch().run("burst", BURST).microsEach());
        }
      }
      print(all);
    } finally {
      for (Timed timed : all) {
        timed.watch().close();
      }
    }
  }

  private void print(List<Timed> all) throws IOException {
    Table cost =
        new Table(
            "Watcher", List.of("append, µs", "create and write, µs", "files seen written, %"));
    Table names =
        new Table(
            "Watcher",
            List.of(
                "a writer lives, ms",
                "named of " + BRIEF.operations() + ", by round",
                "of " + UNBROKEN.operations() + " in a row",
                "wrongly, in all",
                "not seen"));
    for (Timed timed : all) {
      Watch watch = timed.watch();
      String kept = "";
      if (watch.watcher != Watcher.PLAIN) {
        long seen =
            watch.writersFrom(0).keySet().stream().filter(file -> file.startsWith("burst")).count();
        // Rounded down, so that 100 means all.
        kept = Double.toString(1000 * seen / (BURST.operations() * (setup.rounds() + 1)) / 10.0);
        names.row(watch.watcher, namingBy(watch));
      }
      cost.row(watch.watcher, List.of(timed.append(), timed.burst(), kept));
    }
    results.table(
        "Watching a tmpfs: the writer's time, and bursts of " + BURST.operations() + " new files",
        cost);
    results.table("Watching brief writers", names);
  }

  private List<Object> namingBy(Watch watch) throws IOException {
    List<Naming> runs = new ArrayList<>();
    for (int round = 0; round < setup.rounds(); round++) {
      runs.add(runBriefWriters(watch, BRIEF));
    }
    String byRound = runs.stream().map(run -> "" + run.right()).collect(Collectors.joining(" "));
    Naming unbroken = runBriefWriters(watch, UNBROKEN);
    runs.add(unbroken);
    return List.of(
        Table.number(unbroken.lifetimeMillis()),
        byRound,
        unbroken.right(),
        runs.stream().mapToInt(Naming::wrong).sum(),
        runs.stream().mapToLong(Naming::unseen).sum());
  }

  /** Each brief writer names its file after its own pid. */
  private static Naming runBriefWriters(Watch watch, Sample.Limits limits) throws IOException {
    long start = watch.logSize();
    double lifetime = watch.run("brief", limits).microsEach() / 1e3;
    Map<String, Watch.Writer> writers = watch.writersFrom(start);
    writers.keySet().removeIf(file -> !file.startsWith("brief"));
    int right = 0;
    int wrong = 0;
    for (Map.Entry<String, Watch.Writer> each : writers.entrySet()) {
      Watch.Writer writer = each.getValue();
      if (writer.name().equals(BRIEF_NAME) && each.getKey().equals("brief" + writer.pid())) {
        right++;
      } else if (!NO_NAME.contains(writer.name())) {
        wrong++;
      }
    }
    return new Naming(lifetime, right, wrong, limits.operations() - writers.size());
  }
}
