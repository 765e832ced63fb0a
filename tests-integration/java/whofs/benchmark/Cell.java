package whofs.benchmark;

/** The measurements of one workload on one tool, in microseconds. */
final class Cell {
  final Series time = new Series();
  final Series p99 = new Series();
  private long operations;
  private long serverNanos;

  void add(Sample sample, long serverCpuNanos) {
    time.add(sample.microsEach());
    p99.add(sample.p99Nanos() / 1e3);
    operations += sample.operations();
    serverNanos += serverCpuNanos;
  }

  /** Over all rounds together, as the kernel counts CPU time only in ticks. */
  double serverCpu() {
    return serverNanos / 1e3 / operations;
  }
}
