package whofs.fuse.ops;

import whofs.backing.BackingTree;
import whofs.backing.Volumes;
import whofs.fuse.nodes.Handles;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.NodeTable;
import whofs.fuse.nodes.Pruner;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.Handshake;

/** All the operations of one mount, by subject. */
public record Operations(
    LookupOperations lookups,
    AttributeOperations attributes,
    XattrOperations xattrs,
    NameOperations names,
    OpenOperations opens,
    DataOperations data,
    DirectoryOperations directories) {
  public static Operations on(
      BackingTree tree, NodeTable nodes, Handles handles, Device device, Handshake handshake) {
    Volumes volumes = tree.volumes();
    Locator locator = new Locator(tree, nodes);
    LookupOperations lookups =
        new LookupOperations(volumes, nodes, locator, new Pruner(nodes, device, handshake));
    return new Operations(
        lookups,
        new AttributeOperations(volumes, locator),
        new XattrOperations(locator),
        new NameOperations(volumes, nodes, locator, lookups, device),
        new OpenOperations(volumes, nodes, handles, locator, lookups, device, handshake),
        new DataOperations(locator, device),
        new DirectoryOperations(volumes, handles, locator));
  }
}
