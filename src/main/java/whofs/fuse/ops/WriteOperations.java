package whofs.fuse.ops;

import java.time.Duration;
import whofs.backing.Actor;
import whofs.backing.BackingFile;
import whofs.backing.Impersonator.Rights;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.KernelView;
import whofs.fuse.nodes.KernelView.Extent;
import whofs.fuse.nodes.Locator;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.Opcode;
import whofs.linux.ErrnoException;
import whofs.linux.Stat;

/** Writes, which must also keep the kernel's pages of the file true. */
public final class WriteOperations {
  private static final Duration SLOWEST_STORE = Duration.ofSeconds(10);
  private static final long TO_THE_END = 0;

  private final Locator locator;
  private final Device device;

  WriteOperations(Locator locator, Device device) {
    this.locator = locator;
    this.device = device;
  }

  /** {@code flags} are those of open(2) that hold for this one write. */
  public Outcome write(Call call, Handle handle, Buffer data, long offset, int flags)
      throws ErrnoException {
    Event.Builder event = describe(call, handle, data, offset);
    KernelView view = handle.view();
    boolean append =
        OpenFlag.O_APPEND.in(flags)
            && (offset == view.size() || !call.systemCall().overridesAppend());
    Extent extent = new Extent(data.address(), data.size(), offset);
    long written =
        handle.isDirect()
            ? writePastPages(call, handle, extent, append)
            : writeThroughPages(call, handle, extent, append);
    view.wroteUpTo(offset + written);
    if ((view.mode() & Stat.SET_ID) != 0) {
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
    Actor opener = new Actor(call.actor().impersonator(), handle.opener().credentials());
    long written =
        handle
            .view()
            .storePages(
                new Extent(data.address(), data.size(), offset),
                () ->
                    opener.query(
                        Rights.KEEP_SET_ID,
                        () -> handle.file().write(data.address(), data.size(), offset, false)));
    event.size(written);
    return new Outcome.Count(written);
  }

  /** Brings the real file up to date with what has been stored to a mapping of it. */
  void storeDirtyPages(Call call, Handle handle) {
    if (handle.view().mayHaveDirtyPages()) {
      expire(call, handle, 0, TO_THE_END);
    }
  }

  private long writeThroughPages(Call call, Handle handle, Extent data, boolean append)
      throws ErrnoException {
    handle.view().caching(data.offset() + data.size());
    return writeAll(call, handle, data, append);
  }

  /**
   * The pages go before the reply, since on the reply the kernel grows the file, and a reader would
   * take the zeros after the old end for data.
   */
  private long writePastPages(Call call, Handle handle, Extent data, boolean append)
      throws ErrnoException {
    KernelView view = handle.view();
    long written = view.overwrite(data, () -> writeAll(call, handle, data, append));
    try {
      if (view.mayCache(data.offset())) {
        expire(call, handle, data.offset(), append ? TO_THE_END : written);
      }
    } finally {
      view.endOverwrite();
    }
    return written;
  }

  private void expire(Call call, Handle handle, long offset, long length) {
    long nodeId = handle.node().id();
    if (length == TO_THE_END) {
      handle.view().droppingFrom(offset);
    }
    call.job().stepAside();
    device.expirePages(nodeId, offset, length);
    if (handle.view().hasStoredMappedPages()) {
      // Before Linux 6.16 the kernel does not wait for a page that it has copied out already.
      call.job()
          .awaitEarlier(
              header -> header.nodeId() == nodeId && header.opcode() == Opcode.WRITE,
              SLOWEST_STORE);
    }
  }

  /**
   * A write that stops short has met a limit, which may not be the caller's or may just be going.
   */
  private static long writeAll(Call call, Handle handle, Extent data, boolean append)
      throws ErrnoException {
    long written = writeFrom(0, Rights.forMode(handle.view().mode()), call, handle, data, append);
    if (written == data.size()) {
      return written;
    }
    call.awaitEarlierCloses();
    try {
      return written + writeFrom(written, Rights.OWN_WITH_GROUPS, call, handle, data, append);
    } catch (ErrnoException e) {
      return written;
    }
  }

  private static long writeFrom(
      long start, Rights rights, Call call, Handle handle, Extent data, boolean append)
      throws ErrnoException {
    BackingFile file = handle.file();
    return call.actor()
        .query(
            rights,
            file.fd(),
            () ->
                file.write(
                    data.address() + start, data.size() - start, data.offset() + start, append));
  }

  private Event.Builder describe(Call call, Handle handle, Buffer data, long offset) {
    return call.describe(Operation.WRITE, locator.pathOf(handle))
        .requested(data.size())
        .offset(offset);
  }
}
