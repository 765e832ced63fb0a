package whofs.fuse.ops;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import whofs.backing.BackingFile;
import whofs.backing.Impersonator.Rights;
import whofs.backing.Volumes;
import whofs.event.Caller;
import whofs.event.Operation;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Handles;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.Node;
import whofs.fuse.request.Call;
import whofs.fuse.request.Outcome;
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
  private final DescriptorBudget descriptors;

  /** For the directories that 32-bit programs list. */
  private final Map<Handle, SmallOffsets> smallOffsets = new ConcurrentHashMap<>();

  DirectoryOperations(Operations.Parts parts) {
    this.volumes = parts.volumes();
    this.handles = parts.handles();
    this.locator = parts.locator();
    this.descriptors = parts.descriptors();
  }

  public Outcome open(Call call, Node node, int flags) throws ErrnoException {
    try (Fd located = locator.open(call.actor(), node)) {
      descriptors.requireRoom(call);
      BackingFile directory = OpenOperations.reopen(call, located, flags & Flags.O_NOATIME);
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
    SmallOffsets offsets = smallOffsets.get(handle);
    List<Directories.Entry> entries =
        handle.file().entriesFrom(offsets == null ? offset : offsets.real(offset), bytes);
    if (offsets == null && offset == 0 && needsSmallOffsets(call, entries)) {
      offsets = smallOffsets.computeIfAbsent(handle, unused -> new SmallOffsets());
    }
    List<Directories.Entry> visible = new ArrayList<>();
    for (Directories.Entry entry : entries) {
      long inode = visibleInode(call, handle, entry);
      long next = offsets == null ? entry.next() : offsets.small(entry.next());
      visible.add(new Directories.Entry(entry.name(), inode, entry.type(), next));
    }
    return new Outcome.Listing(visible);
  }

  private static boolean needsSmallOffsets(Call call, List<Directories.Entry> entries)
      throws ErrnoException {
    return !entries.isEmpty()
        && entries.get(entries.size() - 1).next() > Integer.MAX_VALUE
        && call.systemCall().isOf32BitProgram();
  }

  private long visibleInode(Call call, Handle directory, Directories.Entry entry) {
    long device = directory.node().device();
    if (volumes.isOverlay(device) && entry.type() != Stat.S_IFDIR) {
      try {
        Stat file =
            call.actor().query(Rights.READ_SEARCH, () -> directory.file().fd().stat(entry.name()));
        return volumes.visibleInode(file.device(), file.inode());
      } catch (ErrnoException e) {
        // The file is gone, so nobody can compare the entry's inode number with that of a stat.
      }
    }
    return volumes.visibleInode(device, entry.inode());
  }

  public Outcome release(Handle handle) {
    smallOffsets.remove(handle);
    handles.remove(handle);
    handle.file().close();
    return Outcome.DONE;
  }

  /**
   * Maps the offsets of one open directory to small numbers and back. ext4 gives the server 64-bit
   * hashes as offsets, which make a 32-bit program's readdir fail with EOVERFLOW.
   */
  private static final class SmallOffsets {
    private final List<Long> realBySmall = new ArrayList<>(List.of(0L));
    private final Map<Long, Long> smallByReal = new HashMap<>();

    synchronized long small(long real) {
      return smallByReal.computeIfAbsent(
          real,
          unused -> {
            realBySmall.add(real);
            return realBySmall.size() - 1L;
          });
    }

    /**
     * Returns the real offset. A number that was never given out maps to the end of the directory.
     */
    synchronized long real(long small) {
      return small < realBySmall.size() ? realBySmall.get((int) small) : Long.MAX_VALUE;
    }
  }
}
