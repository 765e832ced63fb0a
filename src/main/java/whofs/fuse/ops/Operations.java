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
    WriteOperations writes,
    DirectoryOperations directories,
    LockOperations locks,
    FlagOperations flags) {

  /** The parts that the operations share, and that the mount also has to start or to look after. */
  public record Parts(
      NodeTable nodes,
      Handles handles,
      PageCache pages,
      DataPaths paths,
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
    AttributeReplies replies = new AttributeReplies(volumes, parts.pages(), parts.forwarder());
    LookupOperations lookups =
        new LookupOperations(tree, nodes, handles, locator, parts.pruner(), replies, device);
    return new Operations(
        lookups,
        new AttributeOperations(
            volumes,
            handles,
            locator,
            parts.pages(),
            durability,
            parts.paths().mappings(),
            parts.forwarder(),
            replies),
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
            parts.paths(),
            parts.descriptors()),
        new DataOperations(locator, device, parts.pages(), durability, parts.paths()),
        new WriteOperations(volumes, device, parts.paths(), parts.pages()),
        new DirectoryOperations(volumes, handles, locator, parts.descriptors()),
        new LockOperations(handles, parts.locks()),
        new FlagOperations(locator, device));
  }
}
