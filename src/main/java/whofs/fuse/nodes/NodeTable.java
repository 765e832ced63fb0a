package whofs.fuse.nodes;

import java.util.HashMap;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import whofs.fuse.nodes.NameChanges.EntryKey;
import whofs.fuse.wire.Header;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Stat;

/**
 * The nodes that the kernel knows, and their names. It makes no system call under its lock.
 *
 * <p>Invariants:
 *
 * <ol>
 *   <li>A node stands for one inode for life, and its id never comes to mean another. It is in the
 *       table exactly while its lookup count is above zero.
 *   <li>A directory's children are its current names, and each belongs to a node in the table.
 *   <li>A directory has at most one current name, and current names form no cycle.
 *   <li>A name is claimed from before its real rename or removal until the table shows the result.
 *       At any other time, table and disk differ only by changes that bypassed the mount.
 * </ol>
 *
 * <p>Lock order: this object's monitor is the only lock, and is taken last. No descriptor is closed
 * under it, since a last close can block. A claim is no lock: a thread waits for a claim only if it
 * finds the name already changed on disk, and so only for the table's update.
 */
public final class NodeTable {
  private final Node root;

  private final NodeIndex index = new NodeIndex();

  private final NameChanges changes = new NameChanges();
  private final Pins pins = new Pins();
  private final RelativePath.Cache pathCache = new RelativePath.Cache();

  /** The announcement that a name is about to be renamed, replaced or removed. */
  public final class Claim implements AutoCloseable {
    private final EntryKey key;

    private Claim(EntryKey key) {
      this.key = key;
    }

    @Override
    public void close() {
      synchronized (NodeTable.this) {
        changes.release(key);
        NodeTable.this.notifyAll();
      }
    }
  }

  public NodeTable(Stat rootStat) {
    root = index.getOrCreate(rootStat, Header.ROOT_ID);
    root.lookups = 1;
  }

  public Node root() {
    return root;
  }

  public synchronized Node get(long id) throws ErrnoException {
    Node node = index.get(id);
    if (node == null) {
      throw new ErrnoException(Errno.ESTALE);
    }
    return node;
  }

  public synchronized @Nullable Node child(Node directory, String text) {
    Name name = directory.child(text);
    return name == null ? null : name.node;
  }

  /**
   * Counts changes to names. Read it before a stat, to detect a change that races with the stat.
   */
  public long sequence() {
    return changes.sequence();
  }

  /** The node that a new name may be a hard link to. The caller must rule out inode reuse. */
  public synchronized @Nullable Node sameInode(Stat found) {
    Node node = index.withInode(found);
    return node != null && node.is(found) && (found.links() > 1 || node.anyFd() != null)
        ? node
        : null;
  }

  /**
   * Counts a lookup of the file that a thread found at a name. Returns null if the name has changed
   * since {@link #sequence} returned {@code since}, so that the thread must repeat its stat.
   *
   * @param id an id made from the file handle, or the id of the file's known node; otherwise 0
   */
  public synchronized @Nullable Node recordLookup(
      Node directory, String text, Stat found, long id, int tid, long since) {
    Name name = directory.child(text);
    if (name == null || !name.node.is(found, id)) {
      if (!removeStaleName(directory, text, found, since)) {
        return null;
      }
      name = addName(nodeFor(found, id, directory), directory, text);
    }
    if (name.node.aliases != null) {
      name.node.aliases.lookedUp(name, tid);
    }
    name.node.lookups++;
    return name.node;
  }

  /** Counts a lookup of a file that was found without a name. */
  public synchronized Node recordNamelessLookup(Stat found, long id) {
    Node node = root.is(found) ? root : index.getOrCreate(found, id);
    node.lookups++;
    return node;
  }

  /** Counts a lookup of a node whose stat failed. Returns false if the node is forgotten. */
  public synchronized boolean recordFailedLookup(Node node) {
    return node.lookups > 0 && ++node.lookups > 0;
  }

  /** Records that a name was not found. Returns false if the thread must repeat its stat. */
  public synchronized boolean recordMissing(Node directory, String text, long since) {
    return directory.child(text) == null || removeStaleName(directory, text, null, since);
  }

  /** Removes a name that a stat shows to be stale. Returns false if the stat is out of date. */
  private boolean removeStaleName(Node directory, String text, @Nullable Stat found, long since) {
    EntryKey key = new EntryKey(directory, text);
    while (changes.isClaimed(key) && !changes.isStillAsClaimed(key, found)) {
      awaitEndOfClaim();
    }
    if (changes.hasChanged(key, since)) {
      return false;
    }
    Name displaced = directory.child(text);
    if (displaced != null) {
      directory.markBypassed();
      removeName(displaced);
    }
    return true;
  }

  public synchronized Claim claim(Node directory, String text) {
    Claim claim = new Claim(new EntryKey(directory, text));
    changes.claim(claim.key);
    return claim;
  }

  /** Records that a name is gone. */
  public synchronized void remove(Claim claim, @Nullable HeldFile victim) {
    Name name = claim.key.name();
    if (name != null) {
      removeName(name);
    }
    if (victim != null) {
      holdIfNameless(victim.node(), victim.descriptor());
    }
  }

  /** Records a rename, by which {@code victim} lost the new name. */
  public synchronized void move(Claim from, Claim to, @Nullable HeldFile victim) {
    remove(to, victim);
    Name name = from.key.name();
    if (name != null) {
      removeFromDirectory(name);
      moveName(name, to.key);
    }
  }

  /** Records that two names have changed places. */
  public synchronized void exchange(Claim one, Claim other) {
    Name first = one.key.name();
    Name second = other.key.name();
    if (second != null) {
      removeFromDirectory(second);
    }
    if (first != null) {
      removeFromDirectory(first);
      moveName(first, other.key);
    }
    if (second != null) {
      moveName(second, one.key);
    }
  }

  private void moveName(Name name, EntryKey key) {
    // After changes outside the mount, a valid rename can look like moving a directory into itself.
    if (key.directory().lookups <= 0 || key.directory().liesWithin(name.node)) {
      markRemoved(name);
      return;
    }
    name.directory = key.directory();
    name.text = key.text();
    pathCache.clear();
    addToDirectory(name);
  }

  public void forget(long id, long lookups) {
    Fd heldFd;
    synchronized (this) {
      Node node = index.get(id);
      if (node == null || id == root.id()) {
        return;
      }
      node.lookups -= lookups;
      if (node.lookups > 0) {
        return;
      }
      index.remove(node);
      node.currentNames().forEach(this::removeName);
      if (node.children != null) {
        List.copyOf(node.children.values()).forEach(this::removeName);
      }
      heldFd = node.heldFd;
      node.heldFd = null;
    }
    if (heldFd != null) {
      heldFd.close();
    }
  }

  /**
   * Keeps an inode reachable for a second, and takes ownership of the descriptor. The kernel
   * retries only once after ESTALE, so the retry must not lose the same race with a replacement.
   */
  public void pin(Node node, Fd descriptor) {
    List<Fd> toClose = List.of(descriptor);
    synchronized (this) {
      if (node.lookups > 0 && node.heldFd == null) {
        pins.add(node, descriptor);
        toClose = pins.areTooMany() ? pins.expire() : List.of();
      }
    }
    toClose.forEach(Fd::close);
  }

  /** Keeps a descriptor on a node that has no name, until the kernel forgets the node. */
  public synchronized void holdIfNameless(Node node, Fd descriptor) {
    if (node.id() != root.id() && node.lookups > 0 && parent(node) == null) {
      node.heldFd = node.heldFd != null ? node.heldFd : descriptor.share();
      node.pinned = false;
    }
  }

  /** Pins a directory's descriptor, if there is room, to spare the next requests a path walk. */
  synchronized void cacheDirectoryFd(Node directory, Fd descriptor) {
    if (pins.hasRoomToCache() && directory.lookups > 0 && directory.heldFd == null) {
      pins.add(directory, descriptor.share());
    }
  }

  public void releaseOldPins() {
    List<Fd> expired;
    synchronized (this) {
      expired = pins.expire();
    }
    expired.forEach(Fd::close);
  }

  /** Counts an open, and returns the name that it was made by. */
  synchronized @Nullable Name attach(Node node, Fd descriptor, int tid) {
    node.addDescriptor(descriptor);
    Name name = nameUsedBy(node, tid);
    if (name != null) {
      name.opens++;
      if (node.aliases != null) {
        node.aliases.opened(name);
      }
    }
    return name;
  }

  /** Returns whether that was the node's last open. */
  synchronized boolean detach(Node node, Fd descriptor, @Nullable Name name) {
    if (name != null) {
      name.opens--;
    }
    return node.removeDescriptor(descriptor);
  }

  /** Whether a handle or a pin holds the inode. */
  public synchronized boolean isInUse(Node node) {
    return node.anyFd() != null;
  }

  /**
   * A new reference to any descriptor of the node, since its handle may be released at any time.
   */
  synchronized @Nullable Fd shareDescriptor(Node node) {
    Fd descriptor = node.anyFd();
    return descriptor == null ? null : descriptor.share();
  }

  synchronized boolean liesWithin(Node node, Node ancestor) {
    return node.liesWithin(ancestor);
  }

  synchronized boolean hasHadSeveralNames(Node node) {
    return node.aliases != null;
  }

  synchronized @Nullable Name nameUsedBy(Node node, int tid) {
    return node.aliases == null || node.name == null
        ? node.name
        : node.aliases.usedBy(tid, node.name);
  }

  synchronized RelativePath relativePath(Node node, @Nullable Name name) {
    // A file that was opened without a name may have got one since.
    return pathCache.to(node, name != null ? name : node.name);
  }

  synchronized RelativePath pathUsedBy(Node node, int tid) {
    return pathCache.to(node, nameUsedBy(node, tid));
  }

  synchronized String lastPath(Node node) {
    return RelativePath.lastPath(node.name);
  }

  /** The directory that holds a current name of the node. */
  public synchronized @Nullable Node parent(Node node) {
    return node.name == null || node.name.removed ? null : node.name.directory;
  }

  synchronized List<Name> names(Node node) {
    return node.currentNames();
  }

  /**
   * Whether a change through the mount explains why a thread could not open a node. It first waits
   * for claims on the node's path. If none explains it, the node's directories are marked bypassed.
   */
  synchronized boolean hasMovedSince(Node node, long since) {
    while (node.namesOnPath().stream().anyMatch(name -> changes.isClaimed(name.key()))) {
      awaitEndOfClaim();
    }
    if (node.changedAt > since
        || node.namesOnPath().stream().anyMatch(name -> name.directory.changedAt > since)) {
      return true;
    }
    node.currentNames().forEach(name -> name.directory.markBypassed());
    return false;
  }

  int count() {
    return index.size();
  }

  /**
   * The ids of the least recently used nodes, which then count as used. The deepest come first,
   * since the kernel can forget a directory only after what is in it.
   */
  synchronized List<Long> idleNodes(int count) {
    return index.idleNodes(count);
  }

  /** Finds or creates a node. A directory found under a new name was moved outside the mount. */
  private Node nodeFor(Stat found, long id, Node directory) {
    Node node = index.getOrCreate(found, id);
    if (node.isDirectory()) {
      if (node.id() == root.id() || directory.liesWithin(node)) {
        return index.getOrCreate(found, 0);
      }
      node.currentNames().forEach(this::removeName);
    }
    return node;
  }

  private Name addName(Node node, Node directory, String text) {
    Name name = new Name(node, directory, text);
    if (node.name != null && node.aliases == null && !node.isDirectory()) {
      node.aliases = new Name.Aliases(node.name);
    }
    if (node.aliases != null) {
      node.aliases.current.add(name);
    }
    if (node.name == null || node.name.removed) {
      node.name = name;
    }
    if (node.heldFd != null && !node.pinned) {
      pins.add(node, node.heldFd);
    }
    if (node.children != null) {
      pathCache.clear();
    }
    addToDirectory(name);
    return name;
  }

  private void removeName(Name name) {
    removeFromDirectory(name);
    markRemoved(name);
  }

  private void markRemoved(Name name) {
    name.removed = true;
    if (name.node.isDirectory()) {
      pathCache.clear();
    }
    Name.Aliases aliases = name.node.aliases;
    if (aliases != null && aliases.current.remove(name) && !aliases.current.isEmpty()) {
      name.node.name = aliases.current.iterator().next();
    }
  }

  private void addToDirectory(Name name) {
    if (name.directory.children == null) {
      name.directory.children = new HashMap<>(4);
    }
    name.directory.children.put(name.text, name);
    name.node.changedAt = changes.record(name.key());
  }

  private void removeFromDirectory(Name name) {
    Objects.requireNonNull(name.directory.children).remove(name.text);
    name.node.changedAt = changes.record(name.key());
  }

  @SuppressWarnings("WaitNotInLoop") // The callers loop.
  private void awaitEndOfClaim() {
    try {
      wait();
    } catch (InterruptedException e) {
      throw new IllegalStateException("nothing in whofs interrupts a thread", e);
    }
  }
}
