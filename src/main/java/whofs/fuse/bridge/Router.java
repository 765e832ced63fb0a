package whofs.fuse.bridge;

import java.util.OptionalLong;
import whofs.event.Operation;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Handles;
import whofs.fuse.nodes.Node;
import whofs.fuse.nodes.NodeTable;
import whofs.fuse.ops.NameOperations.NewMode;
import whofs.fuse.ops.Operations;
import whofs.fuse.refusals.Refusals;
import whofs.fuse.request.Call;
import whofs.fuse.request.Outcome;
import whofs.fuse.wire.Header;
import whofs.fuse.wire.Message;
import whofs.fuse.wire.Opcode;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.FileLock;

/**
 * Says which operation serves each callback, and each request that libfuse 2 has no callback for.
 */
final class Router {
  private final NodeTable nodes;
  private final Handles handles;
  private final Operations ops;
  private final Refusals refusals;

  Router(NodeTable nodes, Handles handles, Operations ops, Refusals refusals) {
    this.refusals = refusals;
    this.nodes = nodes;
    this.handles = handles;
    this.ops = ops;
  }

  Outcome callback(Call call, Header header, Message message, CallbackArguments in)
      throws ErrnoException {
    return switch (in.callback()) {
      case GETATTR, FGETATTR -> getattrCallback(call, header, message, in);
      case READLINK -> ops.attributes().readlink(call, node(header));
      case CHMOD -> ops.attributes().chmod(call, node(header), in.mode());
      case CHOWN -> ops.attributes().chown(call, node(header), in.uid(), in.gid());
      case TRUNCATE -> ops.attributes().truncate(call, node(header), in.size());
      case UTIMENS ->
          ops.attributes().utimens(call, node(header), in.address(), message.setsSize());
      case STATFS -> ops.attributes().statfs(call, node(header), in.address());
      case GETXATTR -> ops.xattrs().get(call, node(header), in.attribute(), in.buffer());
      case LISTXATTR -> ops.xattrs().list(call, node(header), in.buffer());
      case SETXATTR ->
          ops.xattrs().set(call, node(header), in.attribute(), in.buffer(), in.flags());
      case REMOVEXATTR -> ops.xattrs().remove(call, node(header), in.attribute());
      case MKNOD ->
          ops.names().mknod(call, node(header), in.name(), mode(message, in), in.device());
      case MKDIR -> ops.names().mkdir(call, node(header), in.name(), mode(message, in));
      case SYMLINK -> ops.names().symlink(call, node(header), in.name(), in.target());
      case LINK -> ops.names().link(call, node(header), in.newName(), secondNode(header));
      case UNLINK -> ops.names().remove(call, Operation.UNLINK, node(header), in.name());
      case RMDIR -> ops.names().remove(call, Operation.RMDIR, node(header), in.name());
      case RENAME ->
          ops.names().rename(call, node(header), in.name(), secondNode(header), in.newName(), 0);
      case CREATE -> create(call, header, message, in);
      case OPEN -> ops.opens().open(call, node(header), in.openFlags());
      case FLUSH -> ops.opens().flush(call, handle(in), in.lockOwner());
      case RELEASE -> ops.opens().release(call, handle(in));
      case READ ->
          ops.data().read(call, handle(in), in.buffer(), in.offset(), message.isCachedRead());
      case WRITE ->
          message.isMappedWrite()
              ? ops.data().writeBack(call, handle(in), in.buffer(), in.offset())
              : ops.data().write(call, handle(in), in.buffer(), in.offset(), in.openFlags());
      case FTRUNCATE -> ops.data().truncate(call, handle(in), in.size());
      case FALLOCATE -> ops.data().allocate(call, handle(in), in.mode(), in.offset(), in.size());
      case FSYNC, FSYNCDIR -> ops.data().sync(call, handle(in), in.flags() != 0);
      case IOCTL ->
          in.command() == FileLock.LIST_LOCKS && !handle(in).node().isDirectory()
              ? ops.locks().list(call, handle(in))
              : ops.attributes().ioctl(call, handle(in), in.command(), in.address());
      case OPENDIR -> ops.directories().open(call, node(header), in.openFlags());
      case READDIR -> ops.directories().read(call, handle(in), in.offset(), message.readSize());
      case RELEASEDIR -> ops.directories().release(handle(in));
    };
  }

  Outcome withoutCallback(Call call, Header header, Message message) throws ErrnoException {
    return switch (header.opcode()) {
      case LOOKUP_SELF -> ops.lookups().lookUpById(call, header.nodeId());
      case LOOKUP_PARENT -> ops.lookups().lookUpParent(call, node(header));
      case RENAME2 -> rename(call, header, message.rename());
      case LSEEK -> {
        Message.Seek seek = message.seek();
        yield ops.data().seek(call, handles.get(seek.handle()), seek.offset(), seek.whence());
      }
      case STATX -> {
        OptionalLong handle = message.statxHandle();
        yield new Outcome.Statx(
            handle.isPresent()
                ? ops.attributes().getattr(call, handles.get(handle.getAsLong()))
                : getattr(call, node(header)));
      }
      case TMPFILE -> {
        Message.Creation creation = message.creation();
        NewMode mode = new NewMode(creation.mode(), message.umask());
        yield ops.opens().createTmpfile(call, node(header), mode, creation.flags());
      }
      case GETLK -> ops.locks().test(call, message.lock());
      case SETLK, SETLKW -> ops.locks().set(call, message.lock());
      default -> throw new ErrnoException(Errno.ENOSYS);
    };
  }

  void forget(Message message) {
    message.forgets().forEach(forget -> nodes.forget(forget.nodeId(), forget.lookups()));
  }

  /**
   * Undoes an outcome whose reply the kernel did not accept: releases the new handle, and takes
   * back the lookup.
   */
  void undo(Call call, Outcome outcome) {
    if (outcome instanceof Outcome.Created created) {
      undo(call, created.opened());
      undo(call, created.entry());
    } else if (outcome instanceof Outcome.Opened opened) {
      ops.opens().release(call, opened.handle());
    } else if (outcome instanceof Outcome.Entry entry) {
      nodes.forget(entry.node().id(), 1);
    }
  }

  /** Serves libfuse's getattr callback, which it runs for LOOKUP, SETATTR and GETATTR alike. */
  private Outcome getattrCallback(Call call, Header header, Message message, CallbackArguments in)
      throws ErrnoException {
    return switch (header.opcode()) {
      case LOOKUP -> lookUp(call, node(header), in.name());
      case SETATTR ->
          message.setsNothing()
              ? ops.attributes().emptySetattr(call, node(header))
              : ops.attributes().finishSetattr(call, node(header), message.setsSize());
      default ->
          in.callback() == Callback.FGETATTR
              ? ops.attributes().getattr(call, handle(in))
              : getattr(call, node(header));
    };
  }

  private Outcome lookUp(Call call, Node parent, String name) throws ErrnoException {
    Node known = nodes.child(parent, name);
    Outcome.Entry entry;
    try {
      entry = ops.lookups().lookUp(call, parent, name);
    } catch (ErrnoException e) {
      if (e.is(Errno.ENOENT)) {
        refusals.afterLookup(call, parent, name, known, null);
      }
      throw e;
    }
    refusals.afterLookup(call, parent, name, known, entry.node());
    return entry;
  }

  private Outcome.Attr getattr(Call call, Node node) throws ErrnoException {
    refusals.beforeGetattr(call, node);
    Outcome.Attr status = ops.attributes().getattr(call, node);
    refusals.afterGetattr(call, node);
    return status;
  }

  private Outcome create(Call call, Header header, Message message, CallbackArguments in)
      throws ErrnoException {
    if (header.opcode() == Opcode.MKNOD) {
      // libfuse tries create first for a regular file, and calls mknod on this answer.
      throw new ErrnoException(Errno.ENOSYS);
    }
    return ops.opens().create(call, node(header), in.name(), mode(message, in), in.openFlags());
  }

  private Outcome rename(Call call, Header header, Message.Rename in) throws ErrnoException {
    return ops.names()
        .rename(call, node(header), in.oldName(), secondNode(header), in.newName(), in.flags());
  }

  private Node node(Header header) throws ErrnoException {
    return nodes.get(header.nodeId());
  }

  private Node secondNode(Header header) throws ErrnoException {
    return nodes.get(header.secondNodeId());
  }

  private Handle handle(CallbackArguments in) throws ErrnoException {
    return handles.get(in.handle());
  }

  private static NewMode mode(Message message, CallbackArguments in) {
    return new NewMode(in.mode(), message.umask());
  }
}
