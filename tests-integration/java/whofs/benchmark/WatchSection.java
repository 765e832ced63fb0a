package whofs.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Sets the watchers side by side: what they cost a writer, keep of a burst, and call a brief one.
 */
final class WatchSection {
  private static final int NO_TIME_LIMIT = 60_000;
  private static final Sample.Limits APPENDS = new Sample.Limits(NO_TIME_LIMIT, 50_000, 1);
  private static final Sample.Limits BURST = new Sample.Limits(NO_TIME_LIMIT, 5_000, 1);
  private static final Sample.Limits BRIEF = new Sample.Limits(NO_TIME_LIMIT, 1_000, 1);
  private static final String BRIEF_NAME = "brief-writer";
  private static final Set<String> NO_NAME = Set.of("", "?", "unknown");

  /** A watcher, and the microseconds that one operation took under it. */
  private record Timed(Watch watch, Series append, Series burst) {}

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
            List.of("a writer lives, ms", "named rightly", "wrongly", "as unknown", "not seen"));
    for (Timed timed : all) {
      Watcher watcher = timed.watch().watcher;
      String kept = "";
      if (watcher != Watcher.PLAIN) {
        double lifetime = timed.watch().run("brief", BRIEF).microsEach() / 1e3;
        Map<String, Watch.Writer> writers = timed.watch().finish();
        long seen = writers.keySet().stream().filter(file -> file.startsWith("burst")).count();
        // Rounded down, so that 100 means all.
        kept = Double.toString(1000 * seen / (BURST.operations() * (setup.rounds() + 1)) / 10.0);
        names.row(watcher, naming(lifetime, writers));
      }
      cost.row(watcher, List.of(timed.append(), timed.burst(), kept));
    }
    results.table(
        "Watching a tmpfs: the writer's time, and bursts of " + BURST.operations() + " new files",
        cost);
    results.table("Watching " + BRIEF.operations() + " brief writers", names);
  }

  /** Each brief writer names its file after its own pid. */
  private static List<Object> naming(double lifetime, Map<String, Watch.Writer> writers) {
    int right = 0;
    int wrong = 0;
    int unknown = 0;
    for (String file :
        writers.keySet().stream().filter(name -> name.startsWith("brief")).toList()) {
      Watch.Writer writer = writers.get(file);
      if (NO_NAME.contains(writer.name())) {
        unknown++;
      } else if (writer.name().equals(BRIEF_NAME) && file.equals("brief" + writer.pid())) {
        right++;
      } else {
        wrong++;
      }
    }
    return List.of(
        Table.number(lifetime),
        right,
        wrong,
        unknown,
        BRIEF.operations() - right - wrong - unknown);
  }
}
