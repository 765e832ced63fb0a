package whofs.fuse;

import static whofs.text.PathNames.name;
import static whofs.text.PathNames.parent;

import java.util.Arrays;
import whofs.backing.BackingTree;
import whofs.backing.Impersonator.Rights;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.linux.Attributes;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Memory;
import whofs.linux.Stat;
import whofs.text.Names;

/** The operations that read or change what stat(2) shows. */
final class AttributeOperations {

  private final BackingTree tree;
  private final Nodes nodes;
  private final Handles handles;
  private final Resolver resolver;

  AttributeOperations(BackingTree tree, Nodes nodes, Handles handles, Resolver resolver) {
    this.tree = tree;
    this.nodes = nodes;
    this.handles = handles;
    this.resolver = resolver;
  }

  void register(CallbackTable table) {
    table.set(Callback.GETATTR, (request, in) -> getattr(request, in.stringAt(0), in.at(1)));
    table.set(Callback.FGETATTR, (request, in) -> fgetattr(request, in.at(0), in.at(1), in.at(2)));
    table.set(Callback.ACCESS, (request, in) -> access(request, in.stringAt(0), in.intAt(1)));
    table.set(
        Callback.READLINK,
        (request, in) -> readlink(request, in.stringAt(0), in.at(1), in.intAt(2)));
    table.set(Callback.CHMOD, (request, in) -> chmod(request, in.stringAt(0), in.intAt(1)));
    table.set(
        Callback.CHOWN, (request, in) -> chown(request, in.stringAt(0), in.intAt(1), in.intAt(2)));
    table.set(Callback.TRUNCATE, (request, in) -> truncate(request, in.stringAt(0), in.at(1)));
    table.set(Callback.UTIMENS, (request, in) -> utimens(request, in.stringAt(0), in.at(1)));
    table.set(Callback.STATFS, (request, in) -> statfs(request, in.stringAt(0), in.at(1)));
  }

  /** libfuse also calls this to complete its replies to other requests; those calls log nothing. */
  private void getattr(Request request, String path, long struct) throws ErrnoException {
    if (Opcodes.yieldsEntry(request.opcode)) {
      lookUp(request, path, struct);
      return;
    }
    if (request.opcode == Opcodes.GETATTR) {
      request.describe(Operation.GETATTR, resolver.shownPath(request, path));
    }
    try (Fd file = resolver.target(request, path)) {
      show(request, file.statInto("", struct), struct);
    }
  }

  private void fgetattr(Request request, long path, long struct, long fileInfo)
      throws ErrnoException {
    if (request.created != null) {
      request.entry = new Request.Entry(nodes.get(request.nodeId), name(Memory.getString(path)));
      show(request, request.created.fd().statInto("", struct), struct);
      return;
    }
    Handle handle = handles.in(fileInfo);
    if (request.opcode == Opcodes.GETATTR) {
      request.describe(Operation.GETATTR, resolver.shownPath(request, path, handle));
    }
    show(request, handle.file().fd().statInto("", struct), struct);
  }

  private void lookUp(Request request, String path, long struct) throws ErrnoException {
    Request.Entry entry = new Request.Entry(nodes.get(request.nodeId), name(path));
    request.entry = entry;
    Node known = null;
    if (request.opcode == Opcodes.LOOKUP) {
      request.describe(Operation.GETATTR, tree.absolute(path));
      known = nodes.child(entry.directory(), entry.name());
    }
    Stat found;
    try (Fd directory = resolver.open(request, entry.directory(), parent(path))) {
      if (entry.directory().isUnsettled() && tree.isLocal()) {
        request.pin = request.query(Rights.LOOK, () -> directory.locate(entry.name()));
        found = request.pin.statInto("", struct);
      } else {
        found = request.query(Rights.LOOK, () -> directory.statInto(entry.name(), struct));
      }
    } catch (ErrnoException e) {
      throw known != null && e.isMissing() ? request.displace(known) : e;
    }
    if (known != null && !known.is(found)) {
      throw request.displace(known);
    }
    show(request, found, struct);
  }

  private void show(Request request, Stat stat, long struct) {
    request.stat = stat;
    Memory.putLong(struct + Stat.ST_INO, tree.visibleInode(stat.device(), stat.inode()));
  }

  private void access(Request request, String path, int mask) throws ErrnoException {
    request.describe(Operation.ACCESS, resolver.shownPath(request, path));
    try (Fd file = resolver.target(request, path)) {
      request.change(Rights.OWN, () -> Attributes.checkAccess(file, mask));
    }
  }

  private void readlink(Request request, String path, long buffer, int size) throws ErrnoException {
    request.describe(Operation.READLINK, resolver.shownPath(request, path));
    try (Fd link = resolver.target(request, path)) {
      byte[] target = Names.encode(link.readLink(""));
      Memory.putString(buffer, Arrays.copyOf(target, Math.min(target.length, size - 1)));
    }
  }

  private void chmod(Request request, String path, int mode) throws ErrnoException {
    request.describe(Operation.CHMOD, resolver.shownPath(request, path)).mode(mode);
    try (Fd file = resolver.target(request, path)) {
      int old = file.stat().mode();
      boolean onlyDropsSetId =
          mode != old && (mode & ~old) == 0 && ((mode ^ old) & ~Stat.SET_ID) == 0;

      request.change(
          onlyDropsSetId ? Rights.DROP_PRIVILEGES : Rights.forMode(mode),
          () -> Attributes.setMode(file, mode));
    }
  }

  private void chown(Request request, String path, int uid, int gid) throws ErrnoException {
    request
        .describe(Operation.CHOWN, resolver.shownPath(request, path))
        .owner(id(uid))
        .group(id(gid));
    try (Fd file = resolver.target(request, path)) {
      request.change(Rights.OWN_WITH_GROUPS, () -> Attributes.setOwner(file, uid, gid));
    }
  }

  private static long id(int value) {
    return value == -1 ? Event.UNKNOWN : Integer.toUnsignedLong(value);
  }

  private void truncate(Request request, String path, long size) throws ErrnoException {
    request.describe(Operation.TRUNCATE, resolver.shownPath(request, path)).size(size);
    try (Fd file = resolver.target(request, path)) {
      request.change(Rights.forMode(file.stat().mode()), () -> Attributes.setSize(file, size));
    }
  }

  private void utimens(Request request, String path, long times) throws ErrnoException {
    request.describe(Operation.UTIMENS, resolver.shownPath(request, path));
    try (Fd file = resolver.target(request, path)) {
      request.change(Rights.OWN, () -> Attributes.setTimes(file, times));
    }
  }

  private void statfs(Request request, String path, long struct) throws ErrnoException {
    request.describe(Operation.STATFS, resolver.shownPath(request, path));
    try (Fd file = resolver.target(request, path)) {
      Attributes.describeFilesystem(file, struct);
    }
  }
}
