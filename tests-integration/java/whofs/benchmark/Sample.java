package whofs.benchmark;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/** One measurement. A job that is timed as a whole is one operation. */
record Sample(long operations, long nanos, long p99Nanos) {
  /** How many operations {@code workload.c} may do, and in how many processes. */
  record Limits(int millis, long operations, int processes) {}

  /** Runs a workload of {@code workload.c}, behind a prefix such as a change of user. */
  static Sample take(Setup setup, List<String> prefix, String name, Path directory, Limits limits)
      throws IOException {
    List<Object> bounds = List.of(limits.millis(), limits.operations(), limits.processes());
    String output =
        Commands.run(prefix, setup.program("workload"), name, directory, bounds).output();
    long[] numbers =
        List.of(output.strip().split(" ")).stream().mapToLong(Long::parseLong).toArray();
    return new Sample(numbers[0], numbers[1], numbers[2]);
  }

  double microsEach() {
    return nanos / 1e3 / operations;
  }
}
