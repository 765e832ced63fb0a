package whofs.fuse.nodes;

/** The real file, as registered with the kernel for all the handles of a node. */
public record Backing(int id) {
  /** The node's mappings are pages of its own, which the server fills and stores. */
  public static final Backing NONE = new Backing(0);

  public boolean exists() {
    return id != 0;
  }
}
