package whofs.fuse.ops;

import java.time.Duration;
import java.util.Objects;
import whofs.backing.Actor;
import whofs.backing.BackingFile;
import whofs.backing.Impersonator;
import whofs.backing.Impersonator.Rights;
import whofs.backing.Volumes;
import whofs.event.Caller;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.fuse.cache.CachedPages;
import whofs.fuse.cache.CachedPages.Extent;
import whofs.fuse.cache.PageCache;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Handle.DataPath;
import whofs.fuse.nodes.Locator;
import whofs.fuse.ops.Settings.Durability;
import whofs.fuse.request.Buffer;
import whofs.fuse.request.Call;
import whofs.fuse.request.Outcome;
import whofs.fuse.request.PendingCloses;
import whofs.fuse.sharing.DataPaths;
import whofs.fuse.sharing.SharedMappings;
import whofs.fuse.wire.Device;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FullStat;
import whofs.linux.Io;
import whofs.linux.Stat;
import whofs.mapping.TrackedFile;

/** The operations on the contents of an open file. */
public final class DataOperations {
  /** A read-ahead request arrives within this time of the previous read. */
  private static final Duration READ_AHEAD_WINDOW = Duration.ofMillis(100);

  private final Volumes volumes;
  private final SharedMappings mappings;
  private final Locator locator;
  private final Device device;
  private final PageCache pages;
  private final Durability durability;
  private final DataPaths dataPaths;

  DataOperations(Operations.Parts parts) {
    this.volumes = parts.volumes();
    this.mappings = parts.dataPaths().mappings();
    this.locator = parts.locator();
    this.device = parts.device();
    this.pages = parts.pages();
    this.durability = parts.settings().durability();
    this.dataPaths = parts.dataPaths();
  }

  public Outcome read(Call call, Handle handle, Buffer into, long offset, boolean cached)
      throws ErrnoException {
    if (cached) {
      identifyCachedReader(call, handle);
    }
    Event.Builder event =
        describe(call, Operation.READ, handle).requested(into.size()).offset(offset);
    long bytesRead =
        cached
            ? pages.fill(call.job(), handle.pages(), handle.file().fd(), into.at(offset))
            : pages.readDirect(handle.pages(), handle.file().fd(), into.at(offset));
    event.size(bytesRead);
    return new Outcome.Count(bytesRead);
  }

  public Outcome truncate(Call call, Handle handle, long size) throws ErrnoException {
    describeChange(call, Operation.TRUNCATE, handle).size(size);
    resize(call, handle, () -> Io.truncate(handle.file().fd(), size));
    return Outcome.DONE;
  }

  public Outcome allocate(Call call, Handle handle, int mode, long offset, long length)
      throws ErrnoException {
    Event.Builder event =
        describeChange(call, Operation.FALLOCATE, handle).size(length).offset(offset);
    Fd file = handle.file().fd();
    long before = allocatedBy(file);
    resize(call, handle, () -> Io.allocate(file, mode, offset, length));
    long after = allocatedBy(file);
    if (before != Event.UNKNOWN && after != Event.UNKNOWN) {
      event.effect(Effect.ofAllocation(after - before, length));
    }
    pages.sizes().beforeSendingSize(call.job(), handle.pages(), offset + length);
    return Outcome.DONE;
  }

  /** The file's storage. It is only for the log, so a failure must not reach the caller. */
  private static long allocatedBy(Fd file) {
    try {
      return FullStat.of(file).allocated();
    } catch (ErrnoException e) {
      return Event.UNKNOWN;
    }
  }

  public Outcome sync(Call call, Handle handle, boolean dataOnly) throws ErrnoException {
    describe(call, handle.node().isDirectory() ? Operation.FSYNCDIR : Operation.FSYNC, handle);
    Io.sync(handle.file().fd(), dataOnly);
    return Outcome.DONE;
  }

  /** SEEK_DATA and SEEK_HOLE, by which cp and tar keep a file sparse. */
  public Outcome seek(Call call, Handle handle, long offset, int whence) throws ErrnoException {
    pages.flushDirtyPages(call.job(), handle.pages());
    return new Outcome.Position(handle.file().seek(offset, whence));
  }

  /**
   * Decides which process to log for a read that fills the page cache. Read-ahead does not block
   * the reader, which may have exited or called execve(2) by now. After an exit the previous read's
   * caller is logged. Just after a change of program, the program is logged as unknown.
   */
  private static void identifyCachedReader(Call call, Handle handle) {
    Caller now = call.asOpener().caller();
    long time = System.nanoTime();
    Handle.CachedRead last = handle.noteCachedRead(new Handle.CachedRead(now, time));
    if (last == null
        || last.reader().tid() != now.tid()
        || Objects.equals(last.reader().comm(), now.comm())) {
      return;
    }
    if (now.comm() == null) {
      handle.noteCachedRead(last);
      call.attributeTo(last.reader());
    } else if (time - last.time() < READ_AHEAD_WINDOW.toNanos()) {
      call.attributeTo(new Caller(now.pid(), now.tid(), null, now.uid(), now.gid(), null));
    }
  }

  private void resize(Call call, Handle handle, Impersonator.Change change) throws ErrnoException {
    int mode = handle.openInode().mode();
    mappings.runChange(
        handle.node(), handle.file().fd(), () -> call.change(Rights.forMode(mode), null, change));
    if ((mode & Stat.SET_ID) != 0) {
      device.expireAttributes(handle.node().id());
    }
    if (durability.syncsSizes() || handle.file().isSynchronous()) {
      Io.sync(handle.file().fd(), false);
    }
  }

  private Event.Builder describe(Call call, Operation op, Handle handle) {
    return call.describe(op, locator.pathOf(handle));
  }

  private Event.Builder describeChange(Call call, Operation op, Handle handle) {
    return call.describe(op, dataPaths.pathToLog(call.actor(), handle, op));
  }

  /** Serves a write(2). {@code flags} are the open(2) flags that are in force for this write. */
  public Outcome write(Call call, Handle handle, Buffer data, long offset, int flags)
      throws ErrnoException {
    Event.Builder event = describeWrite(call, handle, data, offset);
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
              : pages.writeDirect(call.job(), handle.pages(), extent, append, write);
    } finally {
      mappings.endChange(handle.node(), handle.file().fd(), mapped);
    }
    Effect effect = append || isAtEnd ? Effect.APPEND : Effect.NONE;
    event.effect(
        handle.hasLostName() ? effect.withDeleted(handle.file().fd().stat().links() == 0) : effect);
    pages.sizes().afterWrite(handle.pages(), offset + written);
    if ((handle.openInode().mode() & Stat.SET_ID) != 0) {
      // The write may have cleared the set-id bits, so the kernel must not go on using its cached
      // mode.
      device.expireAttributes(handle.node().id());
    }
    event.size(written);
    if (append) {
      call.setLateDetail(late -> late.offset(handle.file().offsetOfAppend(written)));
    }
    handle.file().syncAsAsked(flags);
    return new Outcome.Count(written);
  }

  /**
   * Writes back dirty pages of a shared mapping. The kernel does not say who changed them, so the
   * write is made and logged as the handle's opener.
   */
  public Outcome writeBack(Call call, Handle handle, Buffer data, long offset)
      throws ErrnoException {
    Event.Builder event = describeWrite(call, handle, data, offset);
    call.attributeTo(handle.opener().caller());
    new Actor(call.actor().impersonator(), handle.opener().credentials())
        .assume(Rights.KEEP_SET_ID);
    Extent extent = data.at(offset);
    long written = handle.pages().writeBack(extent, () -> writeFrom(0, handle, extent, false));
    event.size(written);
    return new Outcome.Count(written);
  }

  /**
   * Writes the data, and retries once after a short write or a lack of space. A pending close may
   * be about to free space, and the caller's groups or capabilities may give it access to reserved
   * blocks.
   */
  private long writeAll(Call call, Handle handle, Extent data, boolean append)
      throws ErrnoException {
    call.actor().assume(Rights.forMode(handle.openInode().mode()));
    long written = 0;
    try {
      written = writeFrom(0, handle, data, append);
    } catch (ErrnoException e) {
      if (!e.isLackOfSpace() || !wroteNothing(handle, data, append)) {
        throw e;
      }
    }
    if (written == data.size()) {
      return written;
    }
    call.awaitFreedSpace(PendingCloses.CLOSE_TIMEOUT);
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
   * Whether a failed write is safe to repeat. A network or synchronous filesystem can report an
   * error for a write whose data it has accepted, or report the error of an earlier write.
   */
  private boolean wroteNothing(Handle handle, Extent data, boolean append) throws ErrnoException {
    return volumes.isLocal(handle.node().device())
        && (!append || handle.file().fd().stat().size() <= data.offset());
  }

  private static long writeFrom(long start, Handle handle, Extent data, boolean append)
      throws ErrnoException {
    BackingFile file = handle.file();
    return file.write(data.address() + start, data.size() - start, data.offset() + start, append);
  }

  private Event.Builder describeWrite(Call call, Handle handle, Buffer data, long offset) {
    return call.describe(
            Operation.WRITE, dataPaths.pathToLog(call.actor(), handle, Operation.WRITE))
        .requested(data.size())
        .offset(offset);
  }
}
