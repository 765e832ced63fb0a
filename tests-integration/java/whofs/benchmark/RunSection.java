package whofs.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Sets {@code whofs run} beside strace, on a build, and on a command that does nothing. */
final class RunSection {
  private static final int FILES = 300;
  private static final String MAKEFILE = "all: $(patsubst %.c,%.o,$(wildcard *.c))\n";

  private final Setup setup;
  private final Results results;

  RunSection(Setup setup, Results results) {
    this.setup = setup;
    this.results = results;
  }

  void run() throws IOException {
    System.err.println("benchmark: run");
    Path tree = Volume.create(setup, setup.filesystem()).directory();
    Files.writeString(tree.resolve("Makefile"), MAKEFILE);
    for (int i = 0; i < FILES; i++) {
      Files.writeString(
          tree.resolve(i + ".c"),
          "#include <stdio.h>\nint f%d(void) { return puts(\"x\"); }\n".formatted(i));
    }
    Path list = tree.resolveSibling("list");
    Map<String, List<Object>> prefixes = new LinkedHashMap<>();
    prefixes.put("plain", List.of());
    prefixes.put("whofs run", List.of(setup.launcher(), "run", "-l", list, "--"));
    prefixes.put(
        "whofs run --perm r", List.of(setup.launcher(), "run", "--perm", "r", "-l", list, "--"));
    prefixes.put(
        "strace", List.of("strace", "-f", "--seccomp-bpf", "-e", "trace=%file", "-o", list));
    Map<String, List<Series>> times = new LinkedHashMap<>();
    List<String> faults = new ArrayList<>();
    for (int round = 0; round < setup.rounds(); round++) {
      for (Map.Entry<String, List<Object>> tool : prefixes.entrySet()) {
        List<Series> row =
            times.computeIfAbsent(tool.getKey(), name -> List.of(new Series(), new Series()));
        row.get(1).add(Commands.run(tool.getValue(), "true").nanos() / 1e9);
        Commands.run(
            "find", list.getParent(), "-name", "*.o", "-delete", "-o", "-name", "list", "-delete");
        row.get(0).add(Commands.run(tool.getValue(), "make", "-s", "-C", tree).nanos() / 1e9);
        if (tool.getKey().startsWith("whofs")
            && Files.readAllLines(list).stream()
                    .filter(line -> line.matches("created .*\\.o .*"))
                    .count()
                != FILES) {
          faults.add(tool.getKey() + " missed files");
        }
      }
    }
    Table table = new Table("Under", List.of("build, seconds", "true, seconds"));
    times.forEach(table::row);
    results.table("A build of " + FILES + " C files", table);
    results.checked("each list had every object file", faults);
  }
}
