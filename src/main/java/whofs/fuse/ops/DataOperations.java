package whofs.fuse.ops;

import java.time.Duration;
import java.util.Objects;
import whofs.backing.Impersonator;
import whofs.backing.Impersonator.Rights;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.fuse.cache.PageCache;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Locator;
import whofs.fuse.request.Buffer;
import whofs.fuse.request.Call;
import whofs.fuse.request.Outcome;
import whofs.fuse.sharing.DataPaths;
import whofs.fuse.wire.Device;
import whofs.linux.ErrnoException;
import whofs.linux.Io;
import whofs.linux.Stat;

/** The operations on the contents of an open file, but for writes. */
public final class DataOperations {
  /** Read-ahead comes within this time of the read before. */
  private static final Duration READ_AHEAD = Duration.ofMillis(100);

  private final Locator locator;
  private final Device device;

  private final PageCache pages;
  private final Durability durability;
  private final DataPaths paths;

  DataOperations(
      Locator locator, Device device, PageCache pages, Durability durability, DataPaths paths) {
    this.paths = paths;
    this.locator = locator;
    this.device = device;
    this.pages = pages;
    this.durability = durability;
  }

  public Outcome read(Call call, Handle handle, Buffer into, long offset, boolean cached)
      throws ErrnoException {
    if (cached) {
      nameCachedReader(call, handle);
    }
    Event.Builder event =
        describe(call, Operation.READ, handle).requested(into.size()).offset(offset);
    long moved =
        cached
            ? pages.fill(call.job(), handle.pages(), handle.file().fd(), into.at(offset))
            : Io.readAt(handle.file().fd(), into.address(), into.size(), offset);
    event.size(moved);
    return new Outcome.Count(moved);
  }

  public Outcome truncate(Call call, Handle handle, long size) throws ErrnoException {
    describeChange(call, Operation.TRUNCATE, handle).size(size);
    resize(call, handle, () -> Io.truncate(handle.file().fd(), size));
    return Outcome.DONE;
  }

  public Outcome allocate(Call call, Handle handle, int mode, long offset, long length)
      throws ErrnoException {
    describeChange(call, Operation.FALLOCATE, handle).size(length).offset(offset);
    resize(call, handle, () -> Io.allocate(handle.file().fd(), mode, offset, length));
    pages.beforeGrowth(call.job(), handle.pages(), offset + length);
    return Outcome.DONE;
  }

  public Outcome sync(Call call, Handle handle, boolean dataOnly) throws ErrnoException {
    describe(call, handle.node().isDirectory() ? Operation.FSYNCDIR : Operation.FSYNC, handle);
    Io.sync(handle.file().fd(), dataOnly);
    return Outcome.DONE;
  }

  /** SEEK_DATA and SEEK_HOLE, by which cp and tar keep a file sparse. */
  public Outcome seek(Call call, Handle handle, long offset, int whence) throws ErrnoException {
    pages.storeDirtyPages(call.job(), handle.pages());
    return new Outcome.Position(handle.file().seek(offset, whence));
  }

  /** Read-ahead does not hold its reader, who may have ended or run another program by now. */
  private static void nameCachedReader(Call call, Handle handle) {
    Caller now = call.asOpener().caller();
    long time = System.nanoTime();
    Handle.Reading last = handle.noteCachedRead(new Handle.Reading(now, time));
    if (last == null
        || last.reader().tid() != now.tid()
        || Objects.equals(last.reader().comm(), now.comm())) {
      return;
    }
    if (now.comm() == null) {
      handle.noteCachedRead(last);
      call.attributeTo(last.reader());
    } else if (time - last.time() < READ_AHEAD.toNanos()) {
      call.attributeTo(new Caller(now.pid(), now.tid(), null, now.uid(), now.gid(), null));
    }
  }

  private void resize(Call call, Handle handle, Impersonator.Change change) throws ErrnoException {
    int mode = handle.openInode().mode();
    paths
        .mappings()
        .during(
            handle.node(),
            handle.file().fd(),
            () -> call.change(Rights.forMode(mode), null, change));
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
    return call.describe(op, paths.pathToLog(call.actor(), handle, op));
  }
}
