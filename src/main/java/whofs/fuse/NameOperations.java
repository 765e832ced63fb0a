package whofs.fuse;

import static whofs.text.PathNames.name;
import static whofs.text.PathNames.parent;

import org.jspecify.annotations.Nullable;
import whofs.backing.BackingTree;
import whofs.backing.Impersonator;
import whofs.backing.Impersonator.Rights;
import whofs.event.Operation;
import whofs.linux.Directories;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;

/** The operations that add, move and remove names. */
final class NameOperations {
  // struct fuse_mknod_in and struct fuse_mkdir_in
  private static final int MKNOD_UMASK = 8;
  private static final int MKDIR_UMASK = 4;

  private final BackingTree tree;
  private final Nodes nodes;
  private final Resolver resolver;
  private final Kernel kernel;

  NameOperations(BackingTree tree, Nodes nodes, Resolver resolver, Kernel kernel) {
    this.tree = tree;
    this.nodes = nodes;
    this.resolver = resolver;
    this.kernel = kernel;
  }

  void register(CallbackTable table) {
    table.set(
        Callback.MKNOD, (request, in) -> mknod(request, in.stringAt(0), in.intAt(1), in.at(2)));
    table.set(Callback.MKDIR, (request, in) -> mkdir(request, in.stringAt(0), in.intAt(1)));
    table.set(Callback.SYMLINK, (request, in) -> symlink(request, in.stringAt(0), in.stringAt(1)));
    table.set(Callback.LINK, (request, in) -> link(request, in.stringAt(0), in.stringAt(1)));
    table.set(Callback.UNLINK, (request, in) -> remove(request, in.stringAt(0), Operation.UNLINK));
    table.set(Callback.RMDIR, (request, in) -> remove(request, in.stringAt(0), Operation.RMDIR));
    table.set(Callback.RENAME, (request, in) -> rename(request, in.stringAt(0), in.stringAt(1)));
  }

  private void mknod(Request request, String path, int mode, long device) throws ErrnoException {
    int umask = request.message.bodyInt(MKNOD_UMASK);
    request.describe(Operation.MKNOD, tree.absolute(path)).mode(mode & ~umask);
    try (Fd directory = resolver.target(request, parent(path))) {
      request.impersonator().setUmask(umask);
      request.change(
          Rights.forMode(mode), () -> Directories.makeNode(directory, name(path), mode, device));
    }
  }

  private void mkdir(Request request, String path, int mode) throws ErrnoException {
    int umask = request.message.bodyInt(MKDIR_UMASK);
    request.describe(Operation.MKDIR, tree.absolute(path)).mode(mode & ~umask);
    try (Fd directory = resolver.target(request, parent(path))) {
      request.impersonator().setUmask(umask);
      request.change(Rights.OWN, () -> Directories.makeDirectory(directory, name(path), mode));
    }
  }

  private void symlink(Request request, String target, String path) throws ErrnoException {
    request.describe(Operation.SYMLINK, tree.absolute(path)).to(target);
    try (Fd directory = resolver.target(request, parent(path))) {
      request.change(Rights.OWN, () -> Directories.makeSymlink(directory, name(path), target));
    }
  }

  private void link(Request request, String existing, String path) throws ErrnoException {
    request.describe(Operation.LINK, tree.absolute(path)).to(tree.absolute(existing));
    Node source = nodes.get(request.message.bodyLong(0));
    try (Fd file = resolver.open(request, source, existing);
        Fd directory = resolver.target(request, parent(path))) {
      request.change(Rights.OWN, () -> Directories.makeLink(directory, name(path), file));
    }
    // The reply updates the new name's node, which leaves the old one's link count behind.
    kernel.device().expireAttributes(source.id);
  }

  private void remove(Request request, String path, Operation op) throws ErrnoException {
    if (request.displaced != null) {
      // The dispatcher is only making libfuse forget the name.
      return;
    }
    request.describe(op, tree.absolute(path));
    Node parent = nodes.get(request.nodeId);
    try (Fd directory = resolver.open(request, parent, parent(path))) {
      takeName(
          request,
          parent,
          directory,
          name(path),
          () -> Directories.remove(directory, name(path), op == Operation.RMDIR));
    }
  }

  private void rename(Request request, String from, String to) throws ErrnoException {
    request.describe(Operation.RENAME, tree.absolute(from)).to(tree.absolute(to));
    Node oldParent = nodes.get(request.nodeId);
    Node newParent = nodes.get(request.message.bodyLong(0));
    Node moved = nodes.child(oldParent, name(from));
    try (Fd source = resolver.open(request, oldParent, parent(from));
        Fd target = resolver.open(request, newParent, parent(to))) {
      takeName(
          request,
          newParent,
          target,
          name(to),
          () -> Directories.rename(source, name(from), target, name(to), request.renameFlags));
    }
    if (moved != null) {
      nodes.move(moved, newParent, name(to));
    }
  }

  /** Makes a change that takes a name from whatever has it, and keeps that inode within reach. */
  private void takeName(
      Request request, Node parent, Fd directory, String name, Impersonator.Change change)
      throws ErrnoException {
    Node loser = nodes.child(parent, name);
    Fd remains = loser == null ? null : hold(request, loser, directory, name);
    try {
      request.change(Rights.OWN, change);
    } catch (ErrnoException e) {
      if (remains != null) {
        remains.close();
      }
      throw e;
    }
    if (loser != null) {
      nodes.remove(loser, remains);
    }
  }

  /** Not on NFS and its like, where holding a file while it is deleted leaves a stray name. */
  private @Nullable Fd hold(Request request, Node node, Fd directory, String name) {
    try {
      return tree.isLocal()
          ? request.query(Rights.LOOK, () -> Resolver.verified(node, directory.locate(name)))
          : null;
    } catch (ErrnoException e) {
      return null;
    }
  }
}
