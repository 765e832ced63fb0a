package whofs.fuse.nodes;

import whofs.linux.Fd;

/**
 * A descriptor on a node that is about to lose a name. If that is the node's last name, the table
 * keeps a reference to the descriptor.
 */
public record HeldFile(Node node, Fd descriptor) implements AutoCloseable {
  @Override
  public void close() {
    descriptor.close();
  }
}
