package whofs.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/** Sets {@code whofs holders} beside {@code lsof +D}, on many processes that each hold a file. */
final class HoldersSection {
  private static final int PROCESSES = 1000;

  /** Each cat ends with the benchmark, which has the other end of its stdin. */
  private static final String HOLD =
      "exec 4<&0; for i in $(seq $1); do cat <&4 3>held$i & done; wait";

  private final Setup setup;
  private final Results results;

  HoldersSection(Setup setup, Results results) {
    this.setup = setup;
    this.results = results;
  }

  void run() throws IOException {
    System.err.println("benchmark: holders");
    Volume volume = Volume.create(setup, setup.filesystem());
    Path tree = volume.directory();
    Process holders = Commands.start(tree, volume.messages(), "sh", "-c", HOLD, "sh", PROCESSES);
    Commands.await(
        Duration.ofMinutes(1),
        Duration.ofMillis(100),
        () -> Files.exists(tree.resolve("held" + PROCESSES)));
    Table table = new Table("Command", List.of("seconds"));
    List<String> faults = new ArrayList<>();
    Series whofs = new Series();
    Series lsof = new Series();
    for (int round = 0; round < setup.rounds(); round++) {
      whofs.add(secondsOf(faults, setup.launcher(), "holders", tree));
      lsof.add(secondsOf(faults, "lsof", "+D", tree));
    }
    holders.getOutputStream().close();
    Commands.awaitExit(holders);
    table.row("whofs holders", List.of(whofs));
    table.row("lsof +D", List.of(lsof));
    results.table("Listing " + PROCESSES + " processes that each hold a file", table);
    results.checked("each list had every file", faults);
  }

  private static double secondsOf(List<String> faults, Object... command) throws IOException {
    Commands.Finished run = Commands.run(command);
    long listed = run.output().lines().filter(line -> line.contains("/held")).count();
    if (listed != PROCESSES) {
      faults.add(command[0] + " listed " + listed);
    }
    return run.nanos() / 1e9;
  }
}
