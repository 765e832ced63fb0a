package whofs.fuse.sharing;

import whofs.backing.Actor;
import whofs.backing.BackingTree;
import whofs.backing.Impersonator.Rights;
import whofs.event.Coverage;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Handle.DataPath;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.NodeTable;
import whofs.fuse.nodes.OpenInode;
import whofs.fuse.nodes.OpenInode.Backing;
import whofs.fuse.wire.Handshake;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.FullStat;

/**
 * Chooses each new handle's {@link DataPath}: cached, direct or passthrough.
 *
 * <p>A file open for writing bypasses the page cache, so each write(2) is one request. A reader
 * uses the cache only if it is the file's sole user when it opens; otherwise it could be served,
 * unlogged, from pages that another process has read. The kernel allows a node either its page
 * cache or passthrough, so the node's first handle decides for all that overlap with it.
 *
 * <p>A reader that no filter can match is passed through: the kernel reads the real file for it. A
 * writer never is, because its writes would behave differently. The kernel's backing file keeps the
 * flags of the open whatever fcntl(2) sets later, writes with the credentials of the first opener,
 * and sends no notification for a splice (fs/backing-file.c).
 */
public final class DataPaths {
  private final Passthrough passthrough;
  private final Locator locator;
  private final Coverage coverage;
  private final SharedMappings mappings;
  private final boolean canMapDirectFiles;

  /** The option direct_io: every read and write goes to the server. */
  private final boolean alwaysDirect;

  /**
   * An open that the real filesystem has allowed.
   *
   * @param located any descriptor on the file
   * @param isAlone the file has no other handle and no other hard link
   */
  public record Opening(int flags, FullStat file, Fd located, boolean isAlone) {}

  public DataPaths(
      BackingTree tree,
      NodeTable nodes,
      Passthrough passthrough,
      MountContext context,
      Handshake handshake,
      boolean alwaysDirect) {
    this.locator = new Locator(tree, nodes);
    this.coverage = context.coverage();
    this.passthrough = passthrough;
    this.mappings = new SharedMappings(tree.volumes(), nodes, locator, context);
    this.canMapDirectFiles = handshake.canMapDirectFiles();
    this.alwaysDirect = alwaysDirect;
  }

  public SharedMappings mappings() {
    return mappings;
  }

  /**
   * Sets a new handle's data path and backing file. Even if this fails, call {@link #released} for
   * the handle.
   */
  public void choose(Actor actor, Handle handle, Opening opening) throws ErrnoException {
    // The kernel does not know that a file is append-only, and would let a mapping overwrite it.
    boolean canPassThrough = passthrough.supports(handle.node()) && !opening.file().appendOnly();
    int tid = actor.requester().tid();
    // Put off the choice for a write-only handle, which cannot be mapped: registering a backing
    // file costs a tenth of an open's time.
    if (canPassThrough
        && handle.file().access() == Flags.O_WRONLY
        && tid != 0
        && handle.openInode().leaveUndecided(handle)) {
      return;
    }
    boolean passesThrough =
        canPassThrough
            && isPlainReader(opening)
            && !coverage.mayLog(Operation.READ, locator.pathOf(handle));
    boolean caches = !passesThrough && wantsCache(handle, opening, tid);
    OpenInode inode = handle.openInode();
    Backing backing =
        inode.backing(
            earlier ->
                canPassThrough && !caches && Passthrough.awaitEarlierOpens(earlier, tid)
                    ? passthrough.register(actor, opening.located())
                    : Backing.NONE);
    if (!backing.exists()) {
      handle.setDataPath(caches ? DataPath.CACHED : DataPath.DIRECT, backing);
      return;
    }
    handle.setDataPath(passesThrough ? DataPath.PASSTHROUGH : DataPath.DIRECT, backing);
    if (OpenFlag.O_RDWR.in(opening.flags())) {
      mappings.opened(handle, opening.file());
    }
    checkPassthroughOpen(actor, handle, opening);
  }

  /**
   * Returns the path to log for a change through a handle. If the filters would drop that path,
   * this first checks for a rename outside the mount, which may have given the file a path that
   * they match.
   */
  public String pathToLog(Actor actor, Handle handle, Operation change) {
    String path = locator.pathOf(handle);
    if (coverage.mayLog(change, path)) {
      return path;
    }
    locator.checkForRename(actor, handle);
    return locator.pathOf(handle);
  }

  /** Undoes {@link #choose}. Call it before the handle's file is closed. */
  public void released(Actor actor, Handle handle, boolean lastOfNode) {
    if (handle.backing().exists() && handle.file().access() == Flags.O_RDWR) {
      mappings.released(handle);
    }
    if (lastOfNode && handle.openInode().backingSoFar().exists()) {
      passthrough.unregister(actor, handle.openInode().backingSoFar());
    }
  }

  /**
   * Whether the open is read-only, and neither its flags nor the mount's options ask for direct
   * I/O.
   */
  private boolean isPlainReader(Opening opening) {
    return !alwaysDirect
        && (opening.flags() & (Flags.O_ACCMODE | Flags.O_DIRECT)) == Flags.O_RDONLY;
  }

  private boolean wantsCache(Handle handle, Opening opening, int tid) {
    if (!canMapDirectFiles) {
      // Without the cache, a shared mapping would fail with ENODEV.
      return !alwaysDirect && !OpenFlag.O_WRONLY.in(opening.flags());
    }
    // CachedReaders cannot wait for a thread that lies outside the server's pid namespace.
    return isPlainReader(opening)
        && opening.isAlone()
        && tid != 0
        && !mappings.mayChangeUnseen(handle.node());
  }

  /**
   * Fails an open that passthrough would get wrong. The kernel opens the backing file with the
   * caller's flags, checks no permission, and turns any error into EIO.
   */
  private static void checkPassthroughOpen(Actor actor, Handle handle, Opening opening)
      throws ErrnoException {
    if (opening.file().appendOnly() && OpenFlag.O_RDWR.in(opening.flags())) {
      throw new ErrnoException(Errno.EPERM);
    }
    if ((opening.flags() & Flags.O_DIRECT) != 0) {
      actor
          .query(
              Rights.READ_SEARCH, () -> handle.file().fd().reopen(Flags.O_RDONLY | Flags.O_DIRECT))
          .close();
    }
  }
}
