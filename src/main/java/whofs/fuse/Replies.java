package whofs.fuse;

import java.util.function.IntToLongFunction;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Memory;
import whofs.linux.NativeFunction;
import whofs.linux.Stat;

/** Sees libfuse's replies on their way to the kernel. Only there are new node ids told. */
final class Replies implements NativeFunction.Callback {
  private static final int IOVEC_SIZE = 16;

  // struct fuse_entry_out and struct fuse_attr_out
  private static final int ENTRY_ATTR_VALID = 24;
  private static final int ENTRY_ATTR_VALID_NSEC = 36;
  private static final int ATTR_VALID = 0;
  private static final int ATTR_VALID_NSEC = 8;

  private final Device device;
  private final Nodes nodes;
  private final Handles handles;
  private final Reporter reporter;
  private final Pruner pruner;

  Replies(Device device, Nodes nodes, Handles handles, Pruner pruner, Reporter reporter) {
    this.device = device;
    this.nodes = nodes;
    this.handles = handles;
    this.reporter = reporter;
    this.pruner = pruner;
  }

  @Override
  public long call(IntToLongFunction arguments) {
    Request request = Request.current();
    long vector = arguments.applyAsLong(1);
    try {
      if (prepare(request, vector)) {
        device.forward(vector, arguments.applyAsLong(2));
      }
      return 0;
    } catch (ErrnoException e) {
      // Only a connection that has ended refuses a reply, so there is nothing left to undo.
      return 0;
    } catch (RuntimeException | Error e) {
      reporter.fault(e);
      device.replyError(request.message.unique(), Errno.EIO);
      return 0;
    }
  }

  /** Returns whether the reply is to be sent. */
  private boolean prepare(Request request, long vector) {
    long error = Memory.getLong(vector) + Device.OUT_ERROR;
    int errno = -Memory.getInt(error);
    if (errno == Errno.ENOENT && !request.reachedCallback && isAboutNode(request)) {
      request.withheld = true;
    } else if (request.empty) {
      Memory.putInt(error, 0);
    } else if (errno == 0 && request.stat != null && !request.withheld) {
      noteAttributes(request, request.stat, Memory.getLong(vector + IOVEC_SIZE));
    } else {
      discardDescriptors(request);
    }
    return !request.withheld;
  }

  private static void discardDescriptors(Request request) {
    if (request.created != null) {
      request.created.close();
    }
    if (request.pin != null) {
      request.pin.close();
      request.pin = null;
    }
  }

  private static boolean isAboutNode(Request request) {
    return !request.viaRoot
        && !Opcodes.yieldsEntry(request.opcode)
        && !Opcodes.removesName(request.opcode);
  }

  private void noteAttributes(Request request, Stat stat, long body) {
    Request.Entry entry = request.entry;
    // Each name of a hard link is its own node, so none may cache what another can change.
    if (stat.links() > 1 && !stat.isDirectory()) {
      Memory.putLong(body + (entry == null ? ATTR_VALID : ENTRY_ATTR_VALID), 0);
      Memory.putInt(body + (entry == null ? ATTR_VALID_NSEC : ENTRY_ATTR_VALID_NSEC), 0);
    }
    if (entry == null) {
      return;
    }
    Node node = nodes.introduce(Memory.getLong(body), entry.directory(), entry.name(), stat);
    pruner.nodeAdded();
    if (request.pin != null) {
      nodes.pin(node, request.pin);
    }
    if (request.created != null) {
      handles.add(
          new Handle(
              request.created, node, request.caller(), request.requester, stat.mode(), false));
    }
  }
}
