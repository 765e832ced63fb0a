package whofs.fuse.ops;

import whofs.backing.Impersonator;
import whofs.backing.Impersonator.Rights;
import whofs.backing.Requester;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Locator;
import whofs.fuse.wire.Device;
import whofs.linux.ErrnoException;
import whofs.linux.Io;

/** The operations on the contents of an open file. */
public final class DataOperations {
  private final Locator locator;
  private final Device device;

  /**
   * How a write was made.
   *
   * @param openFlags those of its descriptor now, which fcntl can change
   * @param mapped whether it stores the pages of a shared mapping
   * @param clearsSetId whether the writer lacks the right to keep set-id bits
   */
  public record WriteManner(int openFlags, boolean mapped, boolean clearsSetId) {}

  DataOperations(Locator locator, Device device) {
    this.locator = locator;
    this.device = device;
  }

  public Outcome read(Call call, Handle handle, Buffer into, long offset) throws ErrnoException {
    Event.Builder event =
        describe(call, Operation.READ, handle).requested(into.size()).offset(offset);
    long moved = Io.readAt(handle.file().fd(), into.address(), into.size(), offset);
    event.size(moved);
    return new Outcome.Count(moved);
  }

  public Outcome write(Call call, Handle handle, Buffer data, long offset, WriteManner manner)
      throws ErrnoException {
    Event.Builder event =
        describe(call, Operation.WRITE, handle).requested(data.size()).offset(offset);
    Impersonator impersonator = call.actor().impersonator();
    if (manner.mapped()) {
      call.attributeTo(handle.opener().caller());
      impersonator.becomeWriter(handle.opener().credentials(), true, false);
    } else {
      Requester writer = call.actor().requester();
      impersonator.becomeWriter(
          writer, writer.uid() == 0 && !manner.clearsSetId(), handle.hasSetId());
    }
    boolean append = !manner.mapped() && OpenFlag.O_APPEND.in(manner.openFlags());
    long written = handle.file().write(data.address(), data.size(), offset, append);
    expireSetId(handle);
    event.size(written);
    if (append) {
      call.addLater(late -> late.offset(handle.file().offsetOfAppend(written)));
    }
    return new Outcome.Count(written);
  }

  public Outcome truncate(Call call, Handle handle, long size) throws ErrnoException {
    describe(call, Operation.TRUNCATE, handle).size(size);
    call.actor().change(Rights.forMode(handle.mode()), () -> Io.truncate(handle.file().fd(), size));
    return Outcome.DONE;
  }

  public Outcome allocate(Call call, Handle handle, int mode, long offset, long length)
      throws ErrnoException {
    describe(call, Operation.FALLOCATE, handle).size(length).offset(offset);
    call.actor()
        .change(
            Rights.forMode(handle.mode()),
            () -> Io.allocate(handle.file().fd(), mode, offset, length));
    expireSetId(handle);
    return Outcome.DONE;
  }

  public Outcome sync(Call call, Handle handle, boolean dataOnly) throws ErrnoException {
    describe(call, handle.node().isDirectory() ? Operation.FSYNCDIR : Operation.FSYNC, handle);
    Io.sync(handle.file().fd(), dataOnly);
    return Outcome.DONE;
  }

  /** SEEK_DATA and SEEK_HOLE, by which cp and tar keep a file sparse. */
  public Outcome seek(Handle handle, long offset, int whence) throws ErrnoException {
    return new Outcome.Position(handle.file().seek(offset, whence));
  }

  /** The real filesystem has perhaps cleared the bits, and the kernel must not go on using them. */
  private void expireSetId(Handle handle) {
    if (handle.hasSetId()) {
      device.expireAttributes(handle.node().id());
    }
  }

  private Event.Builder describe(Call call, Operation op, Handle handle) {
    return call.describe(op, locator.pathOf(handle));
  }
}
