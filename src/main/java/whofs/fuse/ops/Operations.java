package whofs.fuse.ops;

import whofs.backing.BackingTree;
import whofs.backing.Volumes;
import whofs.fuse.cache.PageCache;
import whofs.fuse.locks.Locks;
import whofs.fuse.nodes.Handles;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.NodeTable;
import whofs.fuse.nodes.Pruner;
import whofs.fuse.sharing.DataPaths;
import whofs.fuse.sharing.InotifyForwarder;
import whofs.fuse.wire.Device;

/** All the operations of one mount, by subject. */
public record Operations(
    LookupOperations lookups,
    AttributeOperations attributes,
    XattrOperations xattrs,
    NameOperations names,
    OpenOperations opens,
    DataOperations data,
    DirectoryOperations directories,
    LockOperations locks) {

  /**
   * The objects that the operations share. {@code Filesystem} builds them, starts their threads and
   * does their housekeeping.
   */
  public record Parts(
      BackingTree tree,
      Device device,
      Settings settings,
      Locator locator,
      NodeTable nodes,
      Handles handles,
      PageCache pages,
      DataPaths dataPaths,
      Locks locks,
      InotifyForwarder forwarder,
      Pruner pruner,
      DescriptorBudget descriptors) {
    Volumes volumes() {
      return tree.volumes();
    }
  }

  public static Operations on(Parts parts) {
    AttributeOperations attributes = new AttributeOperations(parts);
    LookupOperations lookups = new LookupOperations(parts, attributes);
    return new Operations(
        lookups,
        attributes,
        new XattrOperations(parts.volumes(), parts.locator()),
        new NameOperations(parts, lookups),
        new OpenOperations(parts, lookups),
        new DataOperations(parts),
        new DirectoryOperations(parts),
        new LockOperations(parts.handles(), parts.locks()));
  }
}
