package whofs.fuse.nodes;

import whofs.linux.Fd;

/**
 * A descriptor on a node that is about to lose a name. The table shares it if that was the last.
 */
public record HeldFile(Node node, Fd descriptor) implements AutoCloseable {
  @Override
  public void close() {
    descriptor.close();
  }
}
