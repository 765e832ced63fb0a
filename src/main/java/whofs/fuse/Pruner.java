package whofs.fuse;

import java.util.concurrent.Semaphore;
import whofs.linux.Threads;

/**
 * Asks the kernel to forget idle files. It would otherwise keep every name that was ever looked up,
 * and the server's memory would grow with each {@code find} or backup.
 */
final class Pruner {
  private static final int COMFORTABLE_NODES = 16_384;
  private static final int BATCH = 512;

  private final Nodes nodes;
  private final Device device;
  private final Semaphore newNodes = new Semaphore(0);

  Pruner(Nodes nodes, Device device) {
    this.nodes = nodes;
    this.device = device;
    Threads.start("whofs-prune", this::run);
  }

  /**
   * Each node beyond the limit pays for looking at two old ones, so the work stays in proportion.
   */
  void nodeAdded() {
    if (nodes.count() > COMFORTABLE_NODES) {
      newNodes.release(2);
    }
  }

  private void run() {
    while (true) {
      newNodes.acquireUninterruptibly(BATCH);
      for (Nodes.Entry entry : nodes.idleEntries(BATCH)) {
        device.dropEntry(entry.directoryId(), entry.name());
      }
    }
  }
}
