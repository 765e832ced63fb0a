package whofs.fuse.ops;

import java.util.ArrayList;
import java.util.List;
import whofs.backing.BackingFile;
import whofs.backing.Impersonator.Rights;
import whofs.backing.Volumes;
import whofs.event.Caller;
import whofs.event.Operation;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Handles;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.Node;
import whofs.linux.Directories;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Stat;

/** Listing directories. As in LoggedFS, a whole listing is one readdir event. */
public final class DirectoryOperations {
  private final Volumes volumes;
  private final Handles handles;
  private final Locator locator;

  DirectoryOperations(Volumes volumes, Handles handles, Locator locator) {
    this.volumes = volumes;
    this.handles = handles;
    this.locator = locator;
  }

  public Outcome open(Call call, Node node, int flags) throws ErrnoException {
    try (Fd located = locator.open(call.actor(), node)) {
      BackingFile directory = OpenOperations.openLocated(call, located, flags & Flags.O_NOATIME);
      Handle.Opener opener = new Handle.Opener(Caller.UNKNOWN, call.actor().requester());
      return new Outcome.Opened(handles.add(directory, node, opener));
    } catch (ErrnoException e) {
      call.describe(Operation.READDIR, locator.pathOf(node, call.tid()));
      throw e;
    }
  }

  public Outcome read(Call call, Handle handle, long offset, int bytes) throws ErrnoException {
    if (offset == 0) {
      call.describe(Operation.READDIR, locator.pathOf(handle));
    }
    List<Directories.Entry> visible = new ArrayList<>();
    for (Directories.Entry entry : handle.file().entriesFrom(offset, bytes)) {
      long inode = visibleInode(call, handle, entry);
      visible.add(new Directories.Entry(entry.name(), inode, entry.type(), entry.next()));
    }
    return new Outcome.Listing(visible);
  }

  private long visibleInode(Call call, Handle directory, Directories.Entry entry) {
    long device = directory.node().device();
    if (volumes.isOverlay(device) && entry.type() != Stat.S_IFDIR) {
      try {
        Stat file = call.actor().query(Rights.LOOK, () -> directory.file().fd().stat(entry.name()));
        return volumes.visibleInode(file.device(), file.inode());
      } catch (ErrnoException e) {
        // It has gone, so no other number can be compared with this one.
      }
    }
    return volumes.visibleInode(device, entry.inode());
  }

  public Outcome release(Handle handle) {
    handles.remove(handle);
    handle.file().close();
    return Outcome.DONE;
  }
}
