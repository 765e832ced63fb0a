package whofs.fuse.ops;

import whofs.backing.BackingTree;
import whofs.backing.Volumes;
import whofs.fuse.cache.PageCache;
import whofs.fuse.locks.Locks;
import whofs.fuse.nodes.Handles;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.NodeTable;
import whofs.fuse.nodes.Pruner;
import whofs.fuse.ops.Settings.Durability;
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

  /** The parts that the operations share, and that the mount also has to start or to look after. */
  public record Parts(
      NodeTable nodes,
      Handles handles,
      PageCache pages,
      DataPaths dataPaths,
      Locks locks,
      InotifyForwarder forwarder,
      Pruner pruner,
      DescriptorBudget descriptors) {}

  public static Operations on(BackingTree tree, Device device, Settings settings, Parts parts) {
    Volumes volumes = tree.volumes();
    NodeTable nodes = parts.nodes();
    Handles handles = parts.handles();
    Locator locator = new Locator(tree, nodes);
    Durability durability = settings.durability();
    AttributeOperations attributes =
        new AttributeOperations(
            volumes,
            handles,
            locator,
            parts.pages(),
            durability,
            parts.dataPaths().mappings(),
            parts.forwarder(),
            device);
    LookupOperations lookups =
        new LookupOperations(tree, nodes, handles, locator, parts.pruner(), attributes, device);
    return new Operations(
        lookups,
        attributes,
        new XattrOperations(volumes, locator),
        new NameOperations(volumes, nodes, locator, lookups, device, durability),
        new OpenOperations(
            volumes,
            nodes,
            handles,
            locator,
            lookups,
            settings,
            parts.locks(),
            parts.dataPaths(),
            parts.descriptors()),
        new DataOperations(volumes, locator, device, parts.pages(), durability, parts.dataPaths()),
        new DirectoryOperations(volumes, handles, locator, parts.descriptors()),
        new LockOperations(handles, parts.locks()));
  }
}
