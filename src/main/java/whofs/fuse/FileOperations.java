package whofs.fuse;

import static whofs.text.PathNames.name;
import static whofs.text.PathNames.parent;

import whofs.backing.BackingFile;
import whofs.backing.BackingTree;
import whofs.backing.Impersonator.Rights;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.linux.Stat;

/**
 * Opening files, and the operations on open ones.
 *
 * <p>Caching: a file open for writing bypasses the page cache, so each write(2) is one request. A
 * reader uses the cache only if it is the file's sole user when it opens; otherwise it could be
 * served, unseen, from pages that another process has read. Nor does it for a large file, where
 * filling the cache takes longer than the reads.
 */
final class FileOperations {

  private static final long LARGE_FILE = 1 << 20;

  // struct fuse_create_in and struct fuse_write_in
  private static final int CREATE_UMASK = 8;
  private static final int WRITE_FLAGS = 20;
  private static final int WRITE_CACHE = 1;
  private static final int WRITE_KILL_SUIDGID = 4;

  private final BackingTree tree;
  private final Nodes nodes;
  private final Handles handles;
  private final Resolver resolver;
  private final Kernel kernel;

  FileOperations(BackingTree tree, Nodes nodes, Handles handles, Resolver resolver, Kernel kernel) {
    this.tree = tree;
    this.nodes = nodes;
    this.handles = handles;
    this.resolver = resolver;
    this.kernel = kernel;
  }

  void register(CallbackTable table) {
    table.set(
        Callback.CREATE, (request, in) -> create(request, in.stringAt(0), in.intAt(1), in.at(2)));
    table.set(Callback.OPEN, (request, in) -> open(request, in.stringAt(0), in.at(1)));
    table.setCounting(
        Callback.READ,
        (request, in) -> read(request, in.at(0), in.at(1), in.at(2), in.at(3), in.at(4)));
    table.setCounting(
        Callback.WRITE,
        (request, in) -> write(request, in.at(0), in.at(1), in.at(2), in.at(3), in.at(4)));
    table.set(Callback.FTRUNCATE, (request, in) -> truncate(request, in.at(0), in.at(1), in.at(2)));
    table.set(
        Callback.FALLOCATE,
        (request, in) -> allocate(request, in.at(0), in.intAt(1), in.at(2), in.at(3), in.at(4)));
    table.set(Callback.FSYNC, (request, in) -> sync(request, Operation.FSYNC, in));
    table.set(Callback.FSYNCDIR, (request, in) -> sync(request, Operation.FSYNCDIR, in));
    table.set(Callback.RELEASE, (request, in) -> release(request, in.at(0), in.at(1)));
    // Where close(2) cannot fail, leaving flush out saves every close a round trip.
    if (!tree.isLocal()) {
      table.set(Callback.FLUSH, (request, in) -> flush(request, in.at(0), in.at(1)));
    }
  }

  private void create(Request request, String path, int mode, long fileInfo) throws ErrnoException {
    if (request.opcode == Opcodes.MKNOD) {
      // libfuse tries create first for a regular file, and calls mknod on this answer.
      throw new ErrnoException(Errno.ENOSYS);
    }
    int flags = Handles.openFlags(fileInfo);
    int umask = request.message.bodyInt(CREATE_UMASK);
    request
        .describe(Operation.CREATE, tree.absolute(path))
        .mode(mode & ~umask)
        .flags(flags & OpenFlag.ALL);
    try (Fd directory = resolver.target(request, parent(path))) {
      request.impersonator().setUmask(umask);
      BackingFile file = createOrOpen(request, directory, name(path), flags, mode);
      request.created = file;
      Stat stat = file.fd().stat();
      Node known = nodes.child(nodes.get(request.nodeId), name(path));
      if (!stat.isRegular() || (known != null && !known.is(stat))) {
        throw new ErrnoException(Errno.ESTALE);
      }
      Handles.fillIn(fileInfo, file.fd().number(), bypassesCache(flags, false));
    }
  }

  private BackingFile createOrOpen(Request request, Fd directory, String name, int flags, int mode)
      throws ErrnoException {
    try {
      return request.query(
          Rights.forMode(mode),
          () -> BackingFile.create(directory, name, flags | Flags.O_EXCL, mode));
    } catch (ErrnoException e) {
      if (!e.is(Errno.EEXIST) || OpenFlag.O_EXCL.in(flags)) {
        throw e;
      }
    }
    // The name has appeared since the lookup, so the kernel has not checked the right to open it.
    try {
      return request.query(
          Rights.FULL_CHECK, () -> BackingFile.create(directory, name, flags, mode));
    } catch (ErrnoException e) {
      nodes.get(request.nodeId).unsettledAt = System.nanoTime();
      throw new ErrnoException(Errno.ESTALE);
    }
  }

  private void open(Request request, String path, long fileInfo) throws ErrnoException {
    int flags = Handles.openFlags(fileInfo);
    String shown = resolver.shownPath(request, path);
    request.describe(Operation.OPEN, shown).flags(flags & OpenFlag.ALL);
    boolean toRun = OpenFlag.O_EXEC.in(flags);
    if (toRun && tree.isNestedNoexec(shown)) {
      throw new ErrnoException(Errno.EACCES);
    }
    Node node = nodes.get(request.nodeId);
    try (Fd located = resolver.open(request, node, path)) {
      Stat stat = located.stat();
      // Running a program takes no right to read it.
      BackingFile file =
          request.query(
              toRun ? Rights.LOOK : Rights.forMode(stat.mode()),
              () -> BackingFile.open(located, flags));
      Handles.fillIn(
          fileInfo,
          file.fd().number(),
          bypassesCache(
              flags,
              stat.links() > 1 || nodes.isOpen(node) || (stat.size() >= LARGE_FILE && !toRun)));
      Handle handle =
          new Handle(file, node, request.caller(), request.requester, stat.mode(), request.viaRoot);
      handles.add(handle);
      if (OpenFlag.O_TRUNC.in(flags)) {
        expireSetId(handle);
        request.finishEvent(Event.OK);
        request.describe(Operation.TRUNCATE, shown).size(0);
      }
    }
  }

  private boolean bypassesCache(int flags, boolean poorToCache) {
    if (!kernel.mapsDirectFiles()) {
      // A write-only file cannot be mapped anyway.
      return OpenFlag.O_WRONLY.in(flags);
    }
    return OpenFlag.allowWriting(flags) || (flags & Flags.O_DIRECT) != 0 || poorToCache;
  }

  private long read(Request request, long path, long buffer, long size, long offset, long fileInfo)
      throws ErrnoException {
    Handle handle = handles.in(fileInfo);
    Event.Builder event =
        describe(request, Operation.READ, path, handle).requested(size).offset(offset);
    long moved = Io.readAt(handle.file().fd(), buffer, size, offset);
    event.size(moved);
    return moved;
  }

  private long write(Request request, long path, long buffer, long size, long offset, long fileInfo)
      throws ErrnoException {
    Handle handle = handles.in(fileInfo);
    Event.Builder event =
        describe(request, Operation.WRITE, path, handle).requested(size).offset(offset);
    int how = request.message.bodyInt(WRITE_FLAGS);
    boolean mapped = (how & WRITE_CACHE) != 0;
    if (mapped) {
      request.attributeTo(handle.opener());
      request.impersonator().becomeWriter(handle.credentials(), true, false);
    } else {
      request
          .impersonator()
          .becomeWriter(
              request.requester,
              request.requester.uid() == 0 && (how & WRITE_KILL_SUIDGID) == 0,
              handle.hasSetId());
    }
    boolean append = !mapped && OpenFlag.O_APPEND.in(Handles.openFlags(fileInfo));
    long written = handle.file().write(buffer, size, offset, append);
    expireSetId(handle);
    event.size(written);
    if (append) {
      request.addLater(late -> late.offset(handle.file().offsetOfAppend(written)));
    }
    return written;
  }

  /** The real filesystem has perhaps cleared the bits, and the kernel must not go on using them. */
  private void expireSetId(Handle handle) {
    if (handle.hasSetId()) {
      kernel.device().expireAttributes(handle.node().id);
    }
  }

  private void truncate(Request request, long path, long size, long fileInfo)
      throws ErrnoException {
    Handle handle = handles.in(fileInfo);
    describe(request, Operation.TRUNCATE, path, handle).size(size);
    request.change(Rights.forMode(handle.mode()), () -> Io.truncate(handle.file().fd(), size));
  }

  private void allocate(
      Request request, long path, int mode, long offset, long length, long fileInfo)
      throws ErrnoException {
    Handle handle = handles.in(fileInfo);
    describe(request, Operation.FALLOCATE, path, handle).size(length).offset(offset);
    request.change(
        Rights.forMode(handle.mode()), () -> Io.allocate(handle.file().fd(), mode, offset, length));
    expireSetId(handle);
  }

  private void sync(Request request, Operation op, Arguments in) throws ErrnoException {
    Handle handle = handles.in(in.at(2));
    describe(request, op, in.at(0), handle);
    Io.sync(handle.file().fd(), in.intAt(1) != 0);
  }

  private void flush(Request request, long path, long fileInfo) throws ErrnoException {
    Handle handle = handles.in(fileInfo);
    describe(request, Operation.FLUSH, path, handle);
    handle.file().fd().flush();
  }

  private void release(Request request, long path, long fileInfo) throws ErrnoException {
    Handle handle = handles.in(fileInfo);
    describe(request, Operation.RELEASE, path, handle);
    request.attributeTo(handle.opener());
    request.finishEvent(Event.OK);
    request.letOthersRun();
    handles.close(handle);
  }

  private Event.Builder describe(Request request, Operation op, long path, Handle handle) {
    return request.describe(op, resolver.shownPath(request, path, handle));
  }
}
