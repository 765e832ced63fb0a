package whofs.fuse.ops;


import org.jspecify.annotations.Nullable;
import whofs.backing.Impersonator.Rights;
import whofs.backing.Volumes;
import whofs.event.Operation;
import whofs.fuse.nodes.Handles;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.Node;
import whofs.fuse.nodes.NodeTable;
import whofs.fuse.nodes.Pruner;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FullStat;
import whofs.linux.Stat;

/** Finds what a name leads to, and enters it in the node table. */
public final class LookupOperations {
  private final Volumes volumes;
  private final NodeTable nodes;
  private final Handles handles;
  private final Locator locator;
  private final Pruner pruner;

  LookupOperations(
      Volumes volumes, NodeTable nodes, Handles handles, Locator locator, Pruner pruner) {
    this.volumes = volumes;
    this.nodes = nodes;
    this.handles = handles;
    this.locator = locator;
    this.pruner = pruner;
  }

  public Outcome.Entry lookUp(Call call, Node parent, String name) throws ErrnoException {
    call.describe(Operation.GETATTR, locator.pathOf(parent, name));
    handles.walksPath(call.tid());
    try (Fd directory = locator.open(call.actor(), parent)) {
      return find(call, parent, directory, name);
    }
  }

  /** It looks again if a change through the mount comes between its look and the table. */
  Outcome.Entry find(Call call, Node parent, Fd directory, String name) throws ErrnoException {
    while (true) {
      long since = nodes.clock();
      try {
        Outcome.Entry entry =
            parent.isUnsettled() && volumes.isLocal(parent.device())
                ? findAndPin(call, parent, directory, name, since)
                : enter(
                    call,
                    parent,
                    name,
                    call.actor().query(Rights.LOOK, () -> FullStat.of(directory, name)),
                    since);
        if (entry != null) {
          return entry;
        }
      } catch (ErrnoException e) {
        if (!e.isMissing() || nodes.confirmMissing(parent, name, since)) {
          throw e;
        }
      }
    }
  }

  /** Enters a file that the caller has just opened by this name. */
  Outcome.Entry enterOpened(Call call, Node parent, String name, FullStat file) {
    Outcome.Entry entry = null;
    while (entry == null) {
      entry = enter(call, parent, name, file, nodes.clock());
    }
    return entry;
  }

  private Outcome.@Nullable Entry findAndPin(
      Call call, Node parent, Fd directory, String name, long since) throws ErrnoException {
    try (Fd file = call.actor().query(Rights.LOOK, () -> directory.locate(name))) {
      Outcome.Entry entry = enter(call, parent, name, FullStat.of(file), since);
      if (entry != null) {
        nodes.pin(entry.node(), file.share());
      }
      return entry;
    }
  }

  private Outcome.@Nullable Entry enter(
      Call call, Node parent, String name, FullStat file, long since) {
    Stat found = file.stat();
    Node node =
        nodes.confirm(parent, name, found, sameFile(call, parent, name, found), call.tid(), since);
    if (node == null) {
      return null;
    }
    pruner.nodeAdded();
    return new Outcome.Entry(node, AttributeOperations.statusOf(node, file, volumes));
  }

  /** Hard links share a node, and with it the kernel's pages, locks and sockets. */
  private @Nullable Node sameFile(Call call, Node parent, String name, Stat found) {
    Node candidate = found.isDirectory() ? null : nodes.sameInode(parent, name, found);
    if (candidate == null || !volumes.areLinksAlike(parent.device(), found.device())) {
      return null;
    }
    // If the node is still within reach, its inode number has not been given to another file.
    try {
      locator.open(call.actor(), candidate).close();
      return candidate;
    } catch (ErrnoException e) {
      return null;
    }
  }
}
