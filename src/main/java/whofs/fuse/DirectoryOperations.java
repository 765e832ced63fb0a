package whofs.fuse;

import whofs.backing.BackingFile;
import whofs.backing.BackingTree;
import whofs.backing.Impersonator.Rights;
import whofs.event.Caller;
import whofs.event.Operation;
import whofs.linux.Directories;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.linux.Memory;
import whofs.linux.NativeFunction;
import whofs.linux.Stat;

/** Lists directories a page at a time, with the real offsets, so size costs no memory. */
final class DirectoryOperations {
  // struct fuse_read_in
  private static final int READ_SIZE = 16;

  private final BackingTree tree;
  private final Nodes nodes;
  private final Handles handles;
  private final Resolver resolver;
  private final ThreadLocal<Long> entryStat =
      ThreadLocal.withInitial(() -> Memory.allocate(Stat.SIZE));

  DirectoryOperations(BackingTree tree, Nodes nodes, Handles handles, Resolver resolver) {
    this.tree = tree;
    this.nodes = nodes;
    this.handles = handles;
    this.resolver = resolver;
  }

  void register(CallbackTable table) {
    table.set(Callback.OPENDIR, (request, in) -> open(request, in.stringAt(0), in.at(1)));
    table.set(
        Callback.READDIR,
        (request, in) -> read(request, in.at(0), in.at(1), in.at(2), in.at(3), in.at(4)));
    table.set(Callback.RELEASEDIR, (request, in) -> handles.close(handles.in(in.at(1))));
  }

  private void open(Request request, String path, long fileInfo) throws ErrnoException {
    Node node = nodes.get(request.nodeId);
    try (Fd located = resolver.open(request, node, path)) {
      BackingFile directory =
          request.query(Rights.OWN, () -> BackingFile.open(located, Flags.O_RDONLY));
      Handles.fillIn(fileInfo, directory.fd().number(), false);
      handles.add(
          new Handle(directory, node, Caller.UNKNOWN, request.requester, Stat.S_IFDIR, false));
    } catch (ErrnoException e) {
      // As in LoggedFS, a listing is one readdir event, and this one has failed.
      request.describe(Operation.READDIR, resolver.shownPath(request, path));
      throw e;
    }
  }

  private void read(Request request, long path, long page, long filler, long offset, long fileInfo)
      throws ErrnoException {
    Handle handle = handles.in(fileInfo);
    if (offset == 0) {
      request.describe(Operation.READDIR, resolver.shownPath(request, path, handle));
    }
    Fd directory = handle.file().fd();
    long device = directory.stat().device();
    long stat = entryStat.get();
    Io.seek(directory, offset, Io.SEEK_SET);
    Directories.RawVisitor addToPage =
        (name, inode, type, next) -> {
          Memory.putLong(stat + Stat.ST_INO, tree.visibleInode(device, inode));
          Memory.putInt(stat + Stat.ST_MODE, type);
          return (int) NativeFunction.call(filler, page, name, stat, next) == 0;
        };
    if (!Directories.read(directory, request.message.bodyInt(READ_SIZE), addToPage)) {
      // After an empty success libfuse never asks again, not even when the caller seeks back.
      request.empty = true;
      throw new ErrnoException(Errno.ENODATA);
    }
  }
}
