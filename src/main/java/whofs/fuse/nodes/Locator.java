package whofs.fuse.nodes;

import java.util.Iterator;
import org.jspecify.annotations.Nullable;
import whofs.backing.Actor;
import whofs.backing.BackingTree;
import whofs.backing.FileHandleIds;
import whofs.backing.Impersonator.Rights;
import whofs.error.Debug;
import whofs.fuse.wire.Header;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FullStat;
import whofs.linux.Stat;
import whofs.text.PathNames;

/**
 * Turns a node into a descriptor on the same inode whose permissions the kernel checked, and into
 * the path to log. If that inode cannot be reached, the request fails with ESTALE, on which the
 * kernel repeats the path walk and its checks.
 */
public final class Locator {
  private final BackingTree tree;
  private final NodeTable nodes;

  public Locator(BackingTree tree, NodeTable nodes) {
    this.tree = tree;
    this.nodes = nodes;
  }

  public Fd open(Actor actor, Node node) throws ErrnoException {
    if (!tree.volumes().admits(node.device(), actor.requester().uid())) {
      throw new ErrnoException(Errno.EACCES);
    }
    Fd byName = tree.volumes().hasOverlay() ? openByCallersName(actor, node) : null;
    if (byName != null) {
      return byName;
    }
    while (true) {
      long since = nodes.sequence();
      Fd found = descriptorOf(node);
      if (found == null) {
        found = openByAnyName(actor, node);
      }
      if (found != null) {
        return found;
      }
      if (!nodes.hasMovedSince(node, since)) {
        return openById(actor, node);
      }
    }
  }

  /**
   * Opens a path below a directory with O_PATH. Returns null if the path does not exist, or is not
   * the node's file.
   */
  public @Nullable Fd openAt(Actor actor, Fd directory, String path, Node node)
      throws ErrnoException {
    Fd candidate;
    try {
      candidate = actor.query(Rights.READ_SEARCH, () -> directory.locate(path));
    } catch (ErrnoException e) {
      if (e.isMissing() || e.is(Errno.ESTALE)) {
        return null;
      }
      throw e;
    }
    try (candidate) {
      return isNode(actor, node, candidate, "", FullStat.of(candidate)) ? candidate.share() : null;
    }
  }

  /**
   * Whether {@code found} is the node's file. It is the stat of {@code name} in {@code base}, or of
   * {@code base} itself if the name is empty.
   */
  public boolean isNode(Actor actor, Node node, Fd base, String name, FullStat found) {
    Stat stat = found.stat();
    if (node.isDirectory()
        && stat.isDirectory()
        && tree.volumes().renumbersDirectories(node.device())) {
      node.renumber(stat.inode());
    }
    if (!node.is(stat)) {
      return false;
    }
    // A file that reuses the inode number has a later birth time or ctime, so compare file handles
    // only if that time has changed.
    FullStat.Time mark = Node.birthOrChangeTime(found);
    if (FileHandleIds.isFromHandle(node.id()) && !mark.is(node.generationCheckedAt)) {
      if (!node.is(stat, tree.ids().of(actor, base, name, stat))) {
        return false;
      }
      node.markGenerationChecked(found);
    }
    return true;
  }

  /** The node that the kernel has for an absolute path, if any. */
  public @Nullable Node nodeAt(String path) {
    if (!PathNames.isWithin(path, tree.path())) {
      return null;
    }
    Node node = nodes.root();
    for (String name : PathNames.rebase(path, tree.path(), "/").split("/", -1)) {
      node = node == null || name.isEmpty() ? node : nodes.child(node, name);
    }
    return node;
  }

  /** The absolute path by which a thread reached a node. */
  public String pathOf(Node node, int tid) {
    return pathOf(nodes.pathUsedBy(node, tid));
  }

  /** The absolute path of a name in a directory. */
  public String pathOf(Node directory, String name) {
    return pathOf(directory, 0).concat("/").concat(name);
  }

  /** The absolute path by which a file was opened, as it has been renamed since. */
  public String pathOf(Handle handle) {
    RelativePath relative = nodes.relativePath(handle.node(), handle.name());
    return relative.start().id() == Header.ROOT_ID && !handle.hasMoved()
        ? pathOf(relative)
        : tree.lastPathOf(handle.file().fd());
  }

  /**
   * Checks whether an open file has been renamed outside the mount. If so, {@link #pathOf(Handle)}
   * asks the kernel for its path from now on.
   */
  public void checkForRename(Actor actor, Handle handle) {
    if (pathOf(handle).equals(tree.lastPathOf(handle.file().fd()))) {
      return;
    }
    // The two paths also differ where the descriptor was reached by another hard link.
    try (Fd found =
        follow(actor, nodes.relativePath(handle.node(), handle.name()), handle.node())) {
      if (found == null) {
        handle.markMoved();
      }
    } catch (ErrnoException e) {
      // Nothing shows that the name is wrong.
    }
  }

  /**
   * Records that a node was renamed outside the mount: marks the handle as moved if its file is
   * that node or lies below it.
   */
  public void noteRenameOf(Node moved, Handle handle) {
    if (nodes.liesWithin(handle.node(), moved) && !nodes.hasHadSeveralNames(handle.node())) {
      handle.markMoved();
    }
  }

  private String pathOf(RelativePath relative) {
    if (relative.start().id() == Header.ROOT_ID) {
      return tree.path().concat(relative.path());
    }
    // A descriptor's link in /proc gives the current path, even after a move outside the mount.
    try (Fd start = nodes.shareDescriptor(relative.start())) {
      return (start == null
              ? tree.path() + nodes.lastPath(relative.start())
              : tree.lastPathOf(start))
          + relative.path();
    }
  }

  /**
   * Opens a node by its file handle. This is the last resort, for a node that was moved outside the
   * mount.
   */
  private Fd openById(Actor actor, Node node) throws ErrnoException {
    try (Fd found = tree.ids().locate(actor, node.id())) {
      if (found == null || !node.is(found.stat())) {
        Debug.note("stale: " + pathOf(node, actor.requester().tid()));
        throw new ErrnoException(Errno.ESTALE);
      }
      if (node.isDirectory()) {
        nodes.cacheDirectoryFd(node, found);
      }
      return found.share();
    }
  }

  /**
   * Opens a hard-linked node by the name that the caller used. overlayfs copies up only the name
   * through which a change is made, so a descriptor from another name would be the wrong file.
   */
  private @Nullable Fd openByCallersName(Actor actor, Node node) {
    if (!nodes.hasHadSeveralNames(node)) {
      return null;
    }
    try {
      return follow(actor, nodes.pathUsedBy(node, actor.requester().tid()), node);
    } catch (ErrnoException e) {
      return null;
    }
  }

  private @Nullable Fd descriptorOf(Node node) {
    return node.id() == Header.ROOT_ID ? tree.root() : nodes.shareDescriptor(node);
  }

  private @Nullable Fd openByAnyName(Actor actor, Node node) throws ErrnoException {
    Fd found = follow(actor, nodes.pathUsedBy(node, actor.requester().tid()), node);
    if (found == null) {
      Iterator<Name> names = nodes.names(node).iterator();
      while (found == null && names.hasNext()) {
        found = follow(actor, nodes.relativePath(node, names.next()), node);
      }
    }
    if (found != null && node.isDirectory()) {
      nodes.cacheDirectoryFd(node, found);
    }
    return found;
  }

  private @Nullable Fd follow(Actor actor, RelativePath relative, Node node) throws ErrnoException {
    if (relative.path().isEmpty()) {
      return null;
    }
    try (Fd start = descriptorOf(relative.start())) {
      return start == null ? null : openAt(actor, start, relative.path().substring(1), node);
    }
  }
}
