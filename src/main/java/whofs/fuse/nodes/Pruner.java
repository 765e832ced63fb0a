package whofs.fuse.nodes;

import java.util.Comparator;
import java.util.List;
import java.util.concurrent.Semaphore;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.Handshake;
import whofs.linux.Threads;

/**
 * Asks the kernel to forget idle files. It would otherwise keep every name that was ever looked up,
 * and the server's memory would grow with each {@code find} or backup.
 */
public final class Pruner {
  private static final int COMFORTABLE_NODES = 16_384;
  private static final int BATCH = 512;

  private final NodeTable nodes;
  private final Device device;
  private final boolean canPrune;
  private final Semaphore newNodes = new Semaphore(0);

  public Pruner(NodeTable nodes, Device device, Handshake handshake) {
    this.canPrune = handshake.canPrune();
    this.nodes = nodes;
    this.device = device;
    Threads.start("whofs-prune", this::run);
  }

  /**
   * Each node beyond the limit pays for looking at two old ones, so the work stays in proportion.
   */
  public void nodeAdded() {
    if (nodes.count() > COMFORTABLE_NODES) {
      newNodes.release(2);
    }
  }

  private void run() {
    while (true) {
      newNodes.acquireUninterruptibly(BATCH);
      List<NodeTable.Idle> idle = nodes.idleNodes(BATCH);
      if (canPrune) {
        // Deepest first: a directory can go only after what is in it.
        device.prune(
            idle.stream()
                .sorted(Comparator.comparingInt(NodeTable.Idle::depth).reversed())
                .map(NodeTable.Idle::id)
                .toList());
      } else {
        idle.stream()
            .filter(NodeTable.Idle::canBeDropped)
            .flatMap(node -> node.places().stream())
            .forEach(place -> device.dropEntry(place.directory().id(), place.text()));
      }
    }
  }
}
