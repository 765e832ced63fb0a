package whofs.fuse;

import java.util.Comparator;
import java.util.List;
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
  private final boolean canPrune;
  private final Semaphore newNodes = new Semaphore(0);

  Pruner(Nodes nodes, Device device, Handshake handshake) {
    this.canPrune = handshake.canPrune();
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
      List<Nodes.Entry> idle = nodes.idleEntries(BATCH);
      if (canPrune) {
        // Newest first: a directory can go only after what is in it.
        device.prune(idle.stream().map(Nodes.Entry::id).sorted(Comparator.reverseOrder()).toList());
      } else {
        idle.stream()
            .filter(Nodes.Entry::canBeDropped)
            .forEach(entry -> device.dropEntry(entry.directoryId(), entry.name()));
      }
    }
  }
}
