package whofs.fuse.ops;

import whofs.backing.BackingTree;
import whofs.backing.Volumes;
import whofs.fuse.nodes.Handles;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.NodeTable;
import whofs.fuse.nodes.Pruner;
import whofs.fuse.refusals.Refusals;
import whofs.fuse.request.PendingCloses;
import whofs.fuse.request.Reporter;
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
    WriteOperations writes,
    DirectoryOperations directories,
    LockOperations locks,
    FlagOperations flags,
    Refusals refusals,
    PendingCloses closes,
    DescriptorBudget descriptors,
    Pruner pruner) {
  public static Operations on(
      BackingTree tree,
      NodeTable nodes,
      Handles handles,
      Device device,
      Handshake handshake,
      Settings settings,
      Sharing sharing,
      Reporter reporter) {
    Volumes volumes = tree.volumes();
    Locator locator = new Locator(tree, nodes);
    PageCache pages = new PageCache(device, handshake);
    WriteOperations writes = new WriteOperations(volumes, device, sharing.paths(), pages);
    AttributeReplies attributeReplies = new AttributeReplies(volumes, pages, sharing.forwarder());
    Refusals refusals = new Refusals(volumes, locator, reporter, handshake);
    DescriptorBudget descriptors = new DescriptorBudget(handles, reporter);
    Pruner pruner = new Pruner(nodes, device, handshake, tree.path());
    LookupOperations lookups =
        new LookupOperations(
            tree, nodes, handles, locator, pruner, attributeReplies, refusals, device);
    return new Operations(
        lookups,
        new AttributeOperations(
            volumes,
            handles,
            locator,
            pages,
            settings.durability(),
            sharing,
            attributeReplies,
            refusals),
        new XattrOperations(volumes, locator),
        new NameOperations(volumes, nodes, locator, lookups, device, settings.durability()),
        new OpenOperations(
            volumes, nodes, handles, locator, lookups, settings, sharing, descriptors),
        new DataOperations(locator, device, pages, settings.durability(), sharing.paths()),
        writes,
        new DirectoryOperations(volumes, handles, locator, descriptors),
        new LockOperations(handles, sharing.locks()),
        new FlagOperations(locator, device),
        refusals,
        new PendingCloses(nodes, volumes),
        descriptors,
        pruner);
  }
}
