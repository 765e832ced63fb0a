package whofs.fuse.ops;

import org.jspecify.annotations.Nullable;
import whofs.backing.FileHandleIds;
import whofs.backing.HardLinks;
import whofs.backing.Impersonator;
import whofs.backing.Impersonator.Rights;
import whofs.backing.Volumes;
import whofs.event.Operation;
import whofs.fuse.nodes.Handles;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.Node;
import whofs.fuse.nodes.NodeTable;
import whofs.fuse.nodes.Pruner;
import whofs.fuse.request.Call;
import whofs.fuse.request.Outcome;
import whofs.fuse.wire.Device;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.FullStat;
import whofs.linux.Stat;

/** Resolves names and file handles to real files, and adds those to the node table. */
public final class LookupOperations {
  private final Volumes volumes;
  private final FileHandleIds ids;
  private final HardLinks links;
  private final NodeTable nodes;
  private final Handles handles;
  private final Locator locator;
  private final Pruner pruner;
  private final AttributeOperations attributes;
  private final Device device;

  /**
   * A file, and how it was reached: by a name in {@code base}, or by the empty name as {@code base}
   * itself.
   */
  private record Found(Fd base, String name, FullStat status) {}

  /** A stat for a lookup. Not a lambda, since creating one is slow under the quick compiler. */
  private record StatQuery(Fd base, String name) implements Impersonator.Query<Found> {
    @Override
    public Found run() throws ErrnoException {
      return new Found(base, name, FullStat.of(base, name));
    }
  }

  LookupOperations(Operations.Parts parts, AttributeOperations attributes) {
    this.volumes = parts.volumes();
    this.ids = parts.tree().ids();
    this.links = new HardLinks(volumes);
    this.nodes = parts.nodes();
    this.handles = parts.handles();
    this.locator = parts.locator();
    this.pruner = parts.pruner();
    this.attributes = attributes;
    this.device = parts.device();
  }

  public Outcome.Entry lookUp(Call call, Node parent, String name) throws ErrnoException {
    call.describe(Operation.GETATTR, locator.pathOf(parent, name));
    handles.recordPathWalk(call.tid());
    try (Fd directory = locator.open(call.actor(), parent)) {
      return find(call, parent, directory, name);
    } catch (ErrnoException e) {
      Node known = nodes.child(parent, name);
      if (known == null || e.isMissing() || e.is(Errno.ESTALE) || e.is(Errno.EINTR)) {
        throw e;
      }
      return keepEntry(call, known, e);
    }
  }

  /**
   * Answers a failed lookup with the known node, because the name may still exist. After an error
   * the kernel would invalidate its dentry ({@code fuse_dentry_revalidate}), which detaches every
   * mount at or below the name and breaks getcwd there. The reply carries placeholder attributes
   * that the kernel does not cache, so the next request gets the error if the error persists.
   */
  private Outcome.Entry keepEntry(Call call, Node known, ErrnoException failure)
      throws ErrnoException {
    if (!device.expireAttributes(known.id()) || !nodes.recordFailedLookup(known)) {
      throw failure;
    }
    call.failed(failure);
    long inode = volumes.visibleInode(known.device(), known.inode());
    return new Outcome.Entry(known, new Outcome.Attr(known.placeholder(), inode, false));
  }

  /**
   * Looks up the file that a caller's file handle names, as for open_by_handle_at(2). The kernel
   * may have forgotten the file's node.
   */
  public Outcome.Entry lookUpById(Call call, long id) throws ErrnoException {
    try (Fd file =
        FileHandleIds.isFromHandle(id)
            ? ids.locate(call.actor(), id)
            : locator.open(call.actor(), nodes.get(id))) {
      if (file == null || file.stat().links() == 0) {
        throw new ErrnoException(Errno.ESTALE);
      }
      return addNameless(call, file, id);
    }
  }

  /**
   * Looks up "..". The kernel does so to reconnect a directory that it got by file handle to the
   * tree ({@code fuse_get_parent}).
   */
  public Outcome.Entry lookUpParent(Call call, Node directory) throws ErrnoException {
    Node known = nodes.parent(directory);
    if (known != null) {
      return lookUpById(call, known.id());
    }
    try (Fd child = locator.open(call.actor(), directory);
        Fd parent = call.actor().query(Rights.READ_SEARCH, () -> child.open("..", Flags.O_PATH))) {
      return addNameless(call, parent);
    }
  }

  /**
   * Stats a name and adds it to the node table. Repeats the stat if a change through the mount
   * comes between the two steps.
   */
  Outcome.Entry find(Call call, Node parent, Fd directory, String name) throws ErrnoException {
    while (true) {
      long since = nodes.sequence();
      try {
        Outcome.Entry entry =
            parent.isRecentlyBypassed() && volumes.isLocal(parent.device())
                ? findAndPin(call, parent, directory, name, since)
                : addToTable(call, parent, name, statAt(call, directory, name), since);
        if (entry != null) {
          return entry;
        }
      } catch (ErrnoException e) {
        if (!e.isMissing() || nodes.recordMissing(parent, name, since)) {
          throw e;
        }
      }
    }
  }

  /** Adds a file that the caller has just opened by this name to the node table. */
  Outcome.Entry addOpened(Call call, Node parent, String name, Fd file) throws ErrnoException {
    Found found = statAt(call, file, "");
    if (!found.status().stat().isRegular()) {
      throw new ErrnoException(Errno.ESTALE);
    }
    Outcome.Entry entry = null;
    while (entry == null) {
      entry = addToTable(call, parent, name, found, nodes.sequence());
    }
    return entry;
  }

  /** Adds a file that was reached without a name to the node table. */
  Outcome.Entry addNameless(Call call, Fd located) throws ErrnoException {
    return addNameless(call, located, ids.of(call.actor(), located, "", located.stat()));
  }

  private static Found statAt(Call call, Fd base, String name) throws ErrnoException {
    return call.actor().query(Rights.READ_SEARCH, new StatQuery(base, name));
  }

  private Outcome.@Nullable Entry findAndPin(
      Call call, Node parent, Fd directory, String name, long since) throws ErrnoException {
    try (Fd file = call.actor().query(Rights.READ_SEARCH, () -> directory.locate(name))) {
      Outcome.Entry entry = addToTable(call, parent, name, statAt(call, file, ""), since);
      if (entry != null) {
        nodes.pin(entry.node(), file.share());
      }
      return entry;
    }
  }

  private Outcome.@Nullable Entry addToTable(
      Call call, Node parent, String name, Found found, long since) {
    Stat stat = found.status().stat();
    Node known = nodes.child(parent, name);
    boolean same =
        known != null
            && locator.isNode(call.actor(), known, found.base(), found.name(), found.status());
    long id = known != null && same ? known.id() : idOf(call, parent, found);
    Node node = nodes.recordLookup(parent, name, stat, id, call.tid(), since);
    if (node == null) {
      return null;
    }
    if (node.id() == id) {
      node.markGenerationChecked(found.status());
    }
    return entryOf(call, node, found.status());
  }

  private Outcome.Entry addNameless(Call call, Fd file, long id) throws ErrnoException {
    FullStat status = statAt(call, file, "").status();
    // Keep a separate O_PATH descriptor: the given one may belong to a handle, and must not stay
    // open after that handle's release.
    try (Fd located = file.pathOnly()) {
      Node node = nodes.recordNamelessLookup(status.stat(), id);
      nodes.holdIfNameless(node, located);
      return entryOf(call, node, status);
    }
  }

  private Outcome.Entry entryOf(Call call, Node node, FullStat status) {
    pruner.nodeAdded();
    return new Outcome.Entry(node, attributes.prepareReply(call, node, status));
  }

  /**
   * Chooses the node id for a file: an id made from its file handle, the id of an existing hard
   * link's node, or {@code NONE} for a temporary id. Hard links must share a node so that they
   * share the kernel's pages, locks and sockets.
   */
  private long idOf(Call call, Node parent, Found found) {
    Stat stat = found.status().stat();
    long fromHandle = ids.of(call.actor(), found.base(), found.name(), stat);
    Node candidate =
        fromHandle != FileHandleIds.NONE || stat.isDirectory() ? null : nodes.sameInode(stat);
    if (candidate == null || !volumes.areMountedOnce(parent.device(), stat.device())) {
      return fromHandle;
    }
    // If the candidate can still be opened, its inode number has not been reused for another file.
    try (Fd known = locator.open(call.actor(), candidate)) {
      return links.areOneFile(call.actor(), parent.device(), known, found.base(), found.name())
          ? candidate.id()
          : FileHandleIds.NONE;
    } catch (ErrnoException e) {
      return FileHandleIds.NONE;
    }
  }
}
