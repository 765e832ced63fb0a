package whofs.fuse.ops;

import whofs.backing.Actor;
import whofs.backing.Impersonator.Rights;
import whofs.backing.Volumes;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.fuse.cache.CachedPages;
import whofs.fuse.cache.CachedPages.Extent;
import whofs.fuse.cache.PageCache;
import whofs.fuse.nodes.DataPath;
import whofs.fuse.nodes.Handle;
import whofs.fuse.request.Buffer;
import whofs.fuse.request.Call;
import whofs.fuse.request.Outcome;
import whofs.fuse.request.PendingCloses;
import whofs.fuse.sharing.DataPaths;
import whofs.fuse.sharing.SharedMappings;
import whofs.fuse.wire.Device;
import whofs.linux.ErrnoException;
import whofs.linux.Stat;
import whofs.mapping.TrackedFile;

/** Writes to an open file, and stores of the pages of its mappings. */
public final class WriteOperations {

  private final Volumes volumes;
  private final DataPaths paths;
  private final Device device;
  private final PageCache pages;
  private final SharedMappings mappings;

  WriteOperations(Volumes volumes, Device device, DataPaths paths, PageCache pages) {
    this.pages = pages;
    this.mappings = paths.mappings();
    this.volumes = volumes;
    this.paths = paths;
    this.device = device;
  }

  /** {@code flags} are those of open(2) that hold for this one write. */
  public Outcome write(Call call, Handle handle, Buffer data, long offset, int flags)
      throws ErrnoException {
    Event.Builder event = describe(call, handle, data, offset);
    boolean isAtEnd = offset == handle.pages().size();
    boolean append =
        OpenFlag.O_APPEND.in(flags) && (isAtEnd || !call.systemCall().overridesAppend());
    Extent extent = data.at(offset);
    CachedPages.Write write = () -> writeAll(call, handle, extent, append);
    TrackedFile mapped = mappings.beginChange(handle.node(), handle.file().fd());
    long written;
    try {
      written =
          handle.dataPath() == DataPath.CACHED
              ? pages.writeThrough(handle.pages(), extent, write)
              : pages.writePast(call.job(), handle.pages(), extent, append, write);
    } finally {
      mappings.endChange(handle.node(), handle.file().fd(), mapped);
    }
    Effect effect = append || isAtEnd ? Effect.APPEND : Effect.NONE;
    event.effect(
        handle.hasLostName() ? effect.onDeleted(handle.file().fd().stat().links() == 0) : effect);
    handle.pages().recordWriteUpTo(offset + written);
    if ((handle.openInode().mode() & Stat.SET_ID) != 0) {
      // The real filesystem has perhaps cleared the bits, and the kernel must not go on using them.
      device.expireAttributes(handle.node().id());
    }
    event.size(written);
    if (append) {
      call.addLater(late -> late.offset(handle.file().offsetOfAppend(written)));
    }
    handle.file().syncAsAsked(flags);
    return new Outcome.Count(written);
  }

  /** Stores the pages of a shared mapping. The kernel does not say who changed them. */
  public Outcome storePages(Call call, Handle handle, Buffer data, long offset)
      throws ErrnoException {
    Event.Builder event = describe(call, handle, data, offset);
    call.attributeTo(handle.opener().caller());
    new Actor(call.actor().impersonator(), handle.opener().credentials())
        .assume(Rights.KEEP_SET_ID);
    Extent stored = data.at(offset);
    long written = handle.pages().store(stored, () -> writeFrom(0, handle, stored, false));
    event.size(written);
    return new Outcome.Count(written);
  }

  /**
   * A write that meets a limit gets a second try: space may be about to be freed, or be the
   * caller's to take.
   */
  private long writeAll(Call call, Handle handle, Extent data, boolean append)
      throws ErrnoException {
    call.actor().assume(Rights.forMode(handle.openInode().mode()));
    long written = 0;
    try {
      written = writeFrom(0, handle, data, append);
    } catch (ErrnoException e) {
      if (!e.isLackOfSpace() || !leftNoTrace(handle, data, append)) {
        throw e;
      }
    }
    if (written == data.size()) {
      return written;
    }
    call.awaitFreedSpace(PendingCloses.SLOWEST);
    try {
      call.actor().assume(Rights.OWN_WITH_GROUPS);
      return written + writeFrom(written, handle, data, append);
    } catch (ErrnoException e) {
      if (written == 0) {
        throw e;
      }
      return written;
    }
  }

  /**
   * A network or synchronous filesystem can fail a write that it has taken, or for an earlier one.
   */
  private boolean leftNoTrace(Handle handle, Extent data, boolean append) throws ErrnoException {
    return volumes.isLocal(handle.node().device())
        && (!append || handle.file().fd().stat().size() <= data.offset());
  }

  private static long writeFrom(long start, Handle handle, Extent data, boolean append)
      throws ErrnoException {
    return handle
        .file()
        .write(data.address() + start, data.size() - start, data.offset() + start, append);
  }

  private Event.Builder describe(Call call, Handle handle, Buffer data, long offset) {
    return call.describe(Operation.WRITE, paths.pathToLog(call.actor(), handle, Operation.WRITE))
        .requested(data.size())
        .offset(offset);
  }
}
