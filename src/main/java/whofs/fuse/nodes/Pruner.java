package whofs.fuse.nodes;

import java.util.concurrent.Semaphore;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.Handshake;
import whofs.linux.BareStat;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Mounts;
import whofs.linux.Threads;

/**
 * Asks the kernel to forget idle files. It would otherwise keep every name that was ever looked up,
 * and the server's memory would grow with each {@code find} or backup.
 *
 * <p>From Linux 6.18 the server names the nodes, with FUSE_NOTIFY_PRUNE. On older kernels it drops
 * all unused dentries at once by a remount, which only root may do. FUSE_NOTIFY_INVAL_ENTRY would
 * need no privilege, but it also detaches what is mounted on the name in any namespace, such as the
 * bind mount with which a sandbox masks a file.
 */
public final class Pruner {
  private static final int SOFT_NODE_LIMIT = 16_384;
  private static final int BATCH = 512;
  private static final int BATCH_FOR_DROPPING_ALL = 8192;

  private final NodeTable nodes;
  private final Device device;
  private final String mountPoint;
  private final boolean canPrune;
  private final Semaphore newNodes = new Semaphore(0);
  private volatile long mountDevice = -1;

  public Pruner(NodeTable nodes, Device device, Handshake handshake, String mountPoint) {
    this.nodes = nodes;
    this.device = device;
    this.mountPoint = mountPoint;
    this.canPrune = handshake.canPrune();
  }

  public void start() {
    Threads.startRestarting("whofs-prune", canPrune ? this::pruneOldest : this::dropAll);
  }

  /** Records the device number that the kernel gave the mount. */
  public void mountedAs(long newDevice) {
    mountDevice = newDevice;
  }

  /**
   * Call it for each lookup. Above the limit, each call has two old nodes offered for pruning, so
   * the work stays in proportion to the growth.
   */
  public void nodeAdded() {
    if (nodes.count() > SOFT_NODE_LIMIT) {
      newNodes.release(2);
    }
  }

  private void pruneOldest() {
    while (true) {
      newNodes.acquireUninterruptibly(BATCH);
      device.prune(nodes.idleNodes(BATCH));
    }
  }

  private void dropAll() {
    while (true) {
      newNodes.acquireUninterruptibly(BATCH_FOR_DROPPING_ALL);
      try (Fd root = BareStat.locateOn(mountDevice, mountPoint)) {
        if (root != null) {
          Mounts.shrinkDcache(root);
        }
      } catch (ErrnoException e) {
        // Without privilege, the nodes stay until the kernel needs the memory.
      }
      newNodes.drainPermits();
    }
  }
}
