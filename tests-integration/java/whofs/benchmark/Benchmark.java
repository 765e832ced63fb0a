package whofs.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** The benchmark's command line. It fails if a log lacks events, but not for a missed target. */
@Command(
    name = "tests-integration/benchmark",
    description = "Measure whofs beside its peers. Results also go to target/benchmark.",
    footer = "%nExample: tests-integration/benchmark append stat whofs loggedfs --rounds 3")
final class Benchmark implements Callable<Integer> {
  @Spec CommandSpec spec;

  @Parameters(
      paramLabel = "NAME",
      completionCandidates = Choice.Names.class,
      description = "Run only these sections, workloads and tools: ${COMPLETION-CANDIDATES}.")
  List<String> names = new ArrayList<>();

  @Option(names = "--rounds", description = "Measurements of each cell (default: 7).")
  int rounds = 7;

  @Option(names = "--millis", description = "The length of one measurement (default: 200).")
  int millis = 200;

  @Option(names = "--whofs", description = "Another build's launcher, to measure instead.")
  Path launcher = Path.of("mount-scripts/whofs");

  @Option(names = "--before", description = "An earlier build's launcher, to measure as well.")
  Path earlierLauncher;

  @Option(names = "--tmpfs", description = "Work on tmpfs, not on ext4 on loop devices.")
  boolean tmpfs;

  @Option(names = "--scratch", required = true, hidden = true)
  Path scratch;

  @Option(
      names = {"-h", "--help"},
      usageHelp = true,
      description = "Show this help.")
  boolean help;

  public static void main(String[] arguments) {
    System.exit(new CommandLine(new Benchmark()).execute(arguments));
  }

  @Override
  public Integer call() throws IOException {
    Choice choice = new Choice(names);
    if (!choice.unknown().isEmpty()) {
      throw new ParameterException(spec.commandLine(), "Unknown names: " + choice.unknown());
    }
    if (rounds < 1 || millis < 1) {
      throw new ParameterException(spec.commandLine(), "--rounds and --millis start at 1");
    }
    Volume.Type filesystem = tmpfs ? Volume.Type.TMPFS : Volume.Type.EXT4;
    List<Tool> tools = new ArrayList<>(choice.of(Tool.values()));
    tools.remove(Tool.WHOFS_BEFORE);
    Path earlier = earlierLauncher == null ? null : earlierLauncher.toAbsolutePath();
    if (earlier != null) {
      tools.add(Tool.WHOFS_BEFORE);
    }
    Setup setup =
        new Setup(launcher.toAbsolutePath(), earlier, scratch, filesystem, rounds, millis);
    Results results = new Results(Files.createDirectories(Path.of("target/benchmark")));
    results.machine(setup);
    if (choice.includes(Choice.Section.SPEED)) {
      new SpeedSection(setup, tools, results).run(choice.of(Workload.values()));
    }
    if (choice.includes(Choice.Section.FOOTPRINT)) {
      new FootprintSection(setup, tools, results).run();
    }
    if (choice.includes(Choice.Section.WATCH)) {
      new WatchSection(setup, results).run(choice.of(Watcher.values()));
    }
    if (choice.includes(Choice.Section.TAIL)) {
      new TailSection(setup, results).run();
    }
    if (choice.includes(Choice.Section.TOP)) {
      new TopSection(setup, results).besideFatrace();
    }
    if (choice.includes(Choice.Section.RUN)) {
      new RunSection(setup, results).run();
    }
    if (choice.includes(Choice.Section.HOLDERS)) {
      new HoldersSection(setup, results).run();
    }
    if (choice.includes(Choice.Section.REPORT)) {
      new ReportSection(setup, results).run();
    }
    if (choice.includes(Choice.Section.TRACE)) {
      new TraceSection(setup, results).run();
    }
    if (choice.includes(Choice.Section.TRACE_TOP)) {
      new TopSection(setup, results).besideFiletop();
    }
    return results.allChecksHeld() ? 0 : 1;
  }
}
