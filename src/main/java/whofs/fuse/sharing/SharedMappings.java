package whofs.fuse.sharing;

import org.jspecify.annotations.Nullable;
import whofs.backing.Actor;
import whofs.backing.Impersonator;
import whofs.backing.Volumes;
import whofs.event.Operation;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.Node;
import whofs.fuse.nodes.NodeTable;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FullStat;
import whofs.mapping.MappedFile;
import whofs.mapping.MappedStores;
import whofs.mapping.TrackedFile;

/**
 * Tracks the nodes that can be mapped through passthrough. A store to such a mapping causes no
 * request, so it is detected from the file's modification time.
 */
public final class SharedMappings {
  private final Volumes volumes;
  private final NodeTable nodes;
  private final Locator locator;
  private final MountContext context;
  private final MappedStores stores;
  private final ThreadLocal<Actor> server = ThreadLocal.withInitial(Actor::ofServer);
  private volatile long mountDevice;

  private record MappedNode(SharedMappings mount, Node node) implements MappedFile {
    @Override
    public long inode() {
      return mount.inodeOf(node);
    }

    @Override
    public boolean isOnDevice(long device) {
      return device == node.device() || device == mount.mountDevice;
    }

    @Override
    public Fd open() throws ErrnoException {
      // A mapping keeps the kernel from forgetting its node.
      if (!mount.nodes.get(node.id()).equals(node)) {
        throw new ErrnoException(Errno.ESTALE);
      }
      return mount.locator.open(mount.server.get(), node);
    }

    @Override
    public @Nullable String pathToLog() {
      String path = mount.locator.pathOf(node, 0);
      return mount.context.coverage().mayLog(Operation.WRITE, path)
              && mount.context.beneath().isWatched()
          ? path
          : null;
    }
  }

  SharedMappings(Volumes volumes, NodeTable nodes, Locator locator, MountContext context) {
    this.volumes = volumes;
    this.nodes = nodes;
    this.locator = locator;
    this.context = context;
    this.stores = new MappedStores(context.callers(), context.sink());
  }

  /**
   * Runs a change that updates the modification time, so that it is not mistaken for a store to a
   * mapping.
   */
  public void runChange(Node node, Fd file, Impersonator.Change change) throws ErrnoException {
    TrackedFile tracked = beginChange(node, file);
    try {
      change.run();
    } finally {
      endChange(node, file, tracked);
    }
  }

  /** The first half of {@link #runChange}. Its result goes to {@link #endChange}. */
  public @Nullable TrackedFile beginChange(Node node, Fd file) {
    context.beneath().countChange(node.inode());
    TrackedFile tracked = stores.isEmpty() ? null : stores.find(inodeOf(node));
    if (tracked != null) {
      tracked.beginChange(file);
    }
    return tracked;
  }

  public void endChange(Node node, Fd file, @Nullable TrackedFile tracked) {
    context.beneath().countChange(node.inode());
    if (tracked != null) {
      tracked.endChange(file);
    } else if (!stores.isEmpty()) {
      resetBaseline(node, file);
    }
  }

  public MappedStores stores() {
    return stores;
  }

  void mountedAs(long device) {
    mountDevice = device;
  }

  /** Whether a process is known to be able to change the real file's pages without a request. */
  boolean mayChangeUnseen(Node node) {
    return stores.find(inodeOf(node)) != null || context.heldBeneath().contains(node.inode());
  }

  void opened(Handle handle, FullStat file) {
    boolean isFirst = stores.find(inodeOf(handle.node())) == null;
    stores.opened(new MappedNode(this, handle.node()), file.modified(), handle.opener().caller());
    if (isFirst) {
      // Someone may have written since these attributes were read.
      resetBaseline(handle.node(), handle.file().fd());
    }
  }

  void released(Handle handle) {
    stores.closed(inodeOf(handle.node()), handle.file().fd(), handle.opener().caller());
  }

  private void resetBaseline(Node node, Fd file) {
    TrackedFile tracked = stores.find(inodeOf(node));
    if (tracked != null) {
      tracked.resetBaseline(file);
    }
  }

  private long inodeOf(Node node) {
    return volumes.visibleInode(node.device(), node.inode());
  }
}
