package whofs.fuse.nodes;

import whofs.backing.Requester;

/**
 * The real file, as registered with the kernel for all the handles of a node.
 *
 * @param registrant whose ids the kernel takes on for a write that is handed over
 */
public record Backing(int id, Requester registrant) {
  /** The node's mappings are pages of its own, which the server fills and stores. */
  public static final Backing NONE = new Backing(0, new Requester(0, -1, -1));

  public boolean exists() {
    return id != 0;
  }
}
