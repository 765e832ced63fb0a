package whofs.fuse.ops;

import java.time.Duration;
import whofs.backing.Impersonator.Rights;
import whofs.fuse.nodes.CachedReaders;
import whofs.fuse.nodes.DataPath;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Node;
import whofs.fuse.nodes.OpenInode;
import whofs.fuse.request.Buffer;
import whofs.fuse.request.Call;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.Handshake;
import whofs.fuse.wire.Opcode;
import whofs.linux.ErrnoException;
import whofs.linux.Io;
import whofs.process.ThreadState;

/** Keeps the kernel's cached pages of a file true when its data or its size changes past them. */
final class PageCache {
  static final long TO_THE_END = 0;

  private static final Duration SLOWEST_STORE = Duration.ofSeconds(10);

  private final Device device;
  private final boolean canCountReads;

  PageCache(Device device, Handshake handshake) {
    this.device = device;
    this.canCountReads = handshake.canSeeCallsDuringExec();
  }

  /** Call it for each GETATTR that comes through a handle. */
  void announceRead(Call call, Handle handle) {
    if (handle.dataPath() == DataPath.CACHED) {
      CachedReaders readers = handle.view().readers();
      readers.announce(
          handle,
          call.tid(),
          readers.mustAnnounce() ? finishedReads(call, call.tid()) : ThreadState.UNKNOWN);
    }
  }

  /** Reads the real file for the cache, and returns the number of bytes. */
  long fill(Call call, Handle handle, Buffer into, long offset) throws ErrnoException {
    OpenInode view = handle.view();
    view.caching(offset + into.size());
    view.readers().fills(handle, call.tid());
    // Before the read, so that a write which comes right after it finds the padding.
    if (offset + into.size() > view.size()) {
      view.readers().pad();
    }
    long moved = Io.readAt(handle.file().fd(), into.address(), into.size(), offset);
    if (moved < into.size() && offset + moved < view.size()) {
      // The file has shrunk behind the mount's back.
      view.readers().pad();
    }
    return moved;
  }

  /**
   * Call it once the real file has its size, and before a reply tells the kernel of that. Returns
   * whether it dropped every page. {@link CachedReaders} has the reason.
   */
  boolean beforeResize(Call call, Node node, OpenInode view, long size) {
    if (size <= view.size() || !view.isCached() || !view.readers().mayHoldPadding(call.tid())) {
      return false;
    }
    view.readers()
        .withdrawPadding(
            call.tid(),
            () -> drop(call, node, view, 0, TO_THE_END),
            tid -> finishedReads(call, tid));
    return true;
  }

  /** Brings the real file up to date with what has been stored to a mapping of it. */
  void storeDirtyPages(Call call, Node node) {
    OpenInode view = node.view();
    if (view != null && view.mayHaveDirtyPages()) {
      drop(call, node, view, 0, TO_THE_END);
    }
  }

  /** Has the kernel store the dirty pages of a range, and drop them all. */
  void drop(Call call, Node node, OpenInode view, long offset, long length) {
    if (length == TO_THE_END) {
      view.droppingFrom(offset);
    }
    call.job().stepAside();
    device.expirePages(node.id(), offset, length);
    if (view.hasStoredMappedPages()) {
      // Before Linux 6.16 the kernel does not wait for a page that it has copied out already.
      call.job()
          .awaitEarlier(
              header -> header.nodeId() == node.id() && header.opcode() == Opcode.WRITE,
              SLOWEST_STORE);
    }
  }

  private long finishedReads(Call call, int tid) {
    try {
      return canCountReads
          ? call.actor().query(Rights.LOOK, () -> ThreadState.finishedReads(tid))
          : ThreadState.UNKNOWN;
    } catch (ErrnoException e) {
      return ThreadState.UNKNOWN;
    }
  }
}
