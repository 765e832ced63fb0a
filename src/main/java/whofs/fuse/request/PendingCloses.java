package whofs.fuse.request;

import java.time.Duration;
import whofs.backing.Volumes;
import whofs.fuse.nodes.Node;
import whofs.fuse.nodes.NodeTable;
import whofs.fuse.wire.Opcode;
import whofs.fuse.workers.Job;
import whofs.linux.ErrnoException;

/**
 * The kernel lets a caller go on before its close has reached the real file. This waits for those
 * that matter.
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

  /** For what may free space on the filesystem that a request is about. */
  void awaitFreedSpace(Job job, Duration stuckAfter) {
    // A forget names no filesystem, and closes nothing but deleted local files.
    job.awaitEarlier(
        other ->
            other.opcode().isForget()
                || (other.opcode().isRelease()
                    && mayShareSpace(job.header().nodeId(), other.nodeId())),
        stuckAfter);
  }

  /** The kernel sends a release only once the reads that its handle started have been answered. */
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
