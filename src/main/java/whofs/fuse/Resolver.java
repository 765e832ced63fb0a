package whofs.fuse;

import whofs.backing.BackingTree;
import whofs.backing.Impersonator.Rights;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Memory;

/**
 * Turns what a request names into a descriptor on the very inode whose permissions the kernel
 * checked. If the path has come to mean anything else, the answer is ESTALE, on which the kernel
 * looks the path up and checks again.
 */
final class Resolver {
  private final BackingTree tree;
  private final Nodes nodes;

  Resolver(BackingTree tree, Nodes nodes) {
    this.tree = tree;
    this.nodes = nodes;
  }

  /** The node that the request is addressed to: a file, or the directory that holds a name. */
  Fd target(Request request, String path) throws ErrnoException {
    return open(request, nodes.get(request.nodeId), path);
  }

  Fd open(Request request, Node node, String path) throws ErrnoException {
    if (node.id == Nodes.ROOT_ID) {
      return tree.root();
    }
    Fd held = nodes.shareDescriptor(node);
    if (held != null) {
      return held;
    }
    try {
      Fd located = request.query(Rights.LOOK, () -> verified(node, tree.locate(path)));
      if (node.isDirectory()) {
        nodes.keepAtHand(node, located);
      }
      return located;
    } catch (ErrnoException e) {
      if (e.isMissing() || e.is(Errno.ESTALE)) {
        nodes.unsettle(node);
        throw new ErrnoException(Errno.ESTALE);
      }
      throw e;
    }
  }

  /** The absolute path to log for the request's own node. */
  String shownPath(Request request, String path) throws ErrnoException {
    if (!request.viaRoot) {
      return tree.absolute(path);
    }
    try (Fd file = target(request, path)) {
      return tree.lastPathOf(file);
    }
  }

  /**
   * The absolute path to log for an open file. libfuse gives no path for one that lost its name.
   */
  String shownPath(Request request, long pathAddress, Handle handle) {
    boolean nameless = pathAddress == 0 || request.viaRoot;
    return nameless
        ? tree.lastPathOf(handle.file().fd())
        : tree.absolute(Memory.getString(pathAddress));
  }

  /** Closes the descriptor unless it is the node's. */
  static Fd verified(Node node, Fd candidate) throws ErrnoException {
    boolean same = false;
    try {
      same = node.is(candidate.stat());
    } finally {
      if (!same) {
        candidate.close();
      }
    }
    if (!same) {
      throw new ErrnoException(Errno.ESTALE);
    }
    return candidate;
  }
}
