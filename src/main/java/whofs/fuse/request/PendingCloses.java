package whofs.fuse.request;

import java.time.Duration;
import whofs.backing.Volumes;
import whofs.fuse.nodes.Node;
import whofs.fuse.nodes.NodeTable;
import whofs.fuse.wire.Opcode;
import whofs.fuse.workers.Job;
import whofs.linux.ErrnoException;

/**
 * Waits for closes that have not reached the real file yet. The kernel sends RELEASE and FORGET in
 * the background, after close(2) or unlink(2) has returned.
 */
public final class PendingCloses {
  /** Freeing a very large file takes seconds. A close that takes longer is not waited for. */
  public static final Duration CLOSE_TIMEOUT = Duration.ofSeconds(10);

  private final NodeTable nodes;
  private final Volumes volumes;

  public PendingCloses(NodeTable nodes, Volumes volumes) {
    this.nodes = nodes;
    this.volumes = volumes;
  }

  /**
   * Waits for the earlier requests that may free space on the filesystem that {@code job} is about.
   */
  void awaitFreedSpace(Job job, Duration stuckAfter) {
    // Wait for every FORGET, since it does not say which filesystem it is about. It closes only
    // deleted local files.
    job.awaitEarlier(
        other ->
            other.opcode().isForget()
                || (other.opcode().isRelease()
                    && mayShareSpace(job.header().nodeId(), other.nodeId())),
        stuckAfter);
  }

  /**
   * Waits for a node's earlier reads, and then for its releases. The kernel sends RELEASE only once
   * the handle's reads have been answered.
   */
  void awaitClosesOf(Job job, Node node) {
    job.awaitEarlier(
        other -> other.opcode() == Opcode.READ && other.nodeId() == node.id(), CLOSE_TIMEOUT);
    job.awaitEarlier(
        other -> other.opcode().isRelease() && other.nodeId() == node.id(), CLOSE_TIMEOUT);
  }

  private boolean mayShareSpace(long id, long otherId) {
    try {
      return volumes.mayShareSpace(nodes.get(id).device(), nodes.get(otherId).device());
    } catch (ErrnoException e) {
      // The kernel forgets a node only after its last release.
      return false;
    }
  }
}
