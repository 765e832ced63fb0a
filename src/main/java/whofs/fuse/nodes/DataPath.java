package whofs.fuse.nodes;

/** Which way a handle's reads and writes go. */
public enum DataPath {
  /** Through the kernel's pages of the node, which the server fills. */
  CACHED,
  /** Each to the server. */
  DIRECT,
  /** Straight to the real file, unseen. Only a read-only handle goes this way. */
  PASSTHROUGH
}
