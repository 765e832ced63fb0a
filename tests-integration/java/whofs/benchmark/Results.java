package whofs.benchmark;

import static java.nio.file.StandardOpenOption.APPEND;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** Prints the results as they come, and keeps them in {@code results.md} beside the chart. */
final class Results {
  private final Path directory;
  private final Path file;
  private boolean allChecksHeld = true;

  Results(Path directory) throws IOException {
    this.directory = directory;
    this.file = Files.writeString(directory.resolve("results.md"), "");
    Files.deleteIfExists(directory.resolve("chart.svg"));
  }

  void machine(Setup setup) throws IOException {
    String processor =
        Files.readAllLines(Path.of("/proc/cpuinfo")).stream()
            .filter(line -> line.startsWith("model name"))
            .map(line -> line.substring(line.indexOf(':') + 1).strip())
            .findFirst()
            .orElse(System.getProperty("os.arch"));
    paragraph(
        "%d cores (%s), Linux %s, %s, Java %s; load %s at the start.\nMedians of %d rounds, ± half the interquartile range."
            .formatted(
                Runtime.getRuntime().availableProcessors(),
                processor,
                System.getProperty("os.version"),
                Choice.nameOf(setup.filesystem()),
                System.getProperty("java.version"),
                Files.readString(Path.of("/proc/loadavg")).split(" ")[0],
                setup.rounds()));
  }

  void table(String heading, Table table) throws IOException {
    paragraph("### " + heading);
    paragraph(table.toString());
  }

  void checked(String claim, List<String> faults) throws IOException {
    allChecksHeld &= faults.isEmpty();
    paragraph(
        faults.isEmpty()
            ? "Checked: " + claim + "."
            : "CHECK FAILED: " + claim + ".\n\n- " + String.join("\n- ", faults));
  }

  void chart(String svg) throws IOException {
    Files.writeString(directory.resolve("chart.svg"), svg);
  }

  void paragraph(String text) throws IOException {
    System.out.println(text + "\n");
    Files.writeString(file, text + "\n\n", APPEND);
  }

  boolean allChecksHeld() {
    return allChecksHeld;
  }
}
