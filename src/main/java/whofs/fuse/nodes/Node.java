package whofs.fuse.nodes;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import whofs.backing.FileHandleIds;
import whofs.fuse.cache.CachedPages;
import whofs.linux.Fd;
import whofs.linux.FullStat;
import whofs.linux.Stat;

/** A real inode that the kernel knows. {@link NodeTable} guards the mutable fields. */
public final class Node {
  private final long id;
  private final long device;
  private volatile long inode;
  private final int type;

  /**
   * The FUSE lookup count: how many replies have named this node, less those that FORGET has given
   * back.
   */
  long lookups;

  /**
   * The node's oldest current name, or else the last name that it had. Null for the root, and for a
   * file that was found by its file handle.
   */
  @Nullable Name name;

  Name.@Nullable Aliases aliases;
  @Nullable Map<String, Name> children;

  /** The descriptors of its handles. */
  List<Fd> descriptors = List.of();

  /**
   * Keeps the inode reachable without a name: until the pin expires if {@link #pinned}, and
   * otherwise until the kernel forgets the node.
   */
  @Nullable Fd heldFd;

  boolean pinned;

  private volatile @Nullable SentAttributes access;

  /** The ctime at which the file was seen to have no ACL. */
  private volatile FullStat.@Nullable Time withoutAclAt;

  /**
   * The file's birth time, or else its ctime, when its generation was last seen to match the node
   * id.
   */
  volatile FullStat.@Nullable Time generationCheckedAt;

  /** Null unless the node has a handle. */
  volatile @Nullable OpenInode openInode;

  /** The table's sequence number when one of the node's names last changed. */
  long changedAt;

  /** For a directory, when one of its names was last found to have changed outside the mount. */
  private volatile long bypassedAt = System.nanoTime() - Pins.LIFETIME_NANOS;

  Node(long id, Stat stat) {
    this.id = id;
    this.device = stat.device();
    this.inode = stat.inode();
    this.type = stat.type();
  }

  public long id() {
    return id;
  }

  public long device() {
    return device;
  }

  public long inode() {
    return inode;
  }

  /** Null unless it is open. */
  public @Nullable OpenInode openInode() {
    return openInode;
  }

  /** Null unless it is open. */
  public @Nullable CachedPages pages() {
    OpenInode open = openInode;
    return open == null ? null : open.pages();
  }

  /**
   * Records that the file with these attributes has the generation that this node's id contains.
   */
  public void markGenerationChecked(FullStat file) {
    generationCheckedAt = birthOrChangeTime(file);
  }

  static FullStat.Time birthOrChangeTime(FullStat file) {
    return file.born() != null ? file.born() : file.changed();
  }

  void renumber(long newInode) {
    inode = newInode;
  }

  /**
   * Whether a file is this node's. {@code foundId} is as {@code id} in {@link
   * NodeTable#recordLookup}. A reused inode number is detected only if both ids were made from file
   * handles.
   */
  boolean is(Stat stat, long foundId) {
    return is(stat)
        && (foundId == id
            || !FileHandleIds.isFromHandle(foundId)
            || !FileHandleIds.isFromHandle(id));
  }

  boolean is(Stat stat) {
    return stat.inode() == inode && stat.device() == device && stat.type() == type;
  }

  public boolean isRegular() {
    return type == Stat.S_IFREG;
  }

  public boolean isSymlink() {
    return type == Stat.S_IFLNK;
  }

  public boolean isDirectory() {
    return type == Stat.S_IFDIR;
  }

  /** Records the attributes that a reply is about to carry. */
  public void recordSentAttributes(FullStat file) {
    access =
        new SentAttributes(
            file.stat().mode(), file.stat().uid(), file.changed(), System.nanoTime());
    OpenInode open = openInode;
    if (open != null) {
      open.recordSentMode(file.stat().mode());
    }
  }

  /** Null until a reply has carried the node's attributes. */
  public @Nullable SentAttributes access() {
    return access;
  }

  /** As {@link #isKnownToLackAcl}, however long ago its attributes were read. */
  public boolean wasSeenToLackAcl() {
    SentAttributes last = access;
    return last != null && last.changed().is(withoutAclAt);
  }

  public boolean isKnownToLackAcl() {
    SentAttributes last = access;
    return last != null && last.isUnchangedSince(withoutAclAt);
  }

  /**
   * Records that the file has no ACL. Pass what {@link #access} returned before the ACL was read,
   * or null to clear the record.
   */
  public void recordNoAcl(@Nullable SentAttributes seen) {
    withoutAclAt = seen == null ? null : seen.changed();
  }

  /** Records that a name in this directory has changed outside the mount. */
  public void markBypassed() {
    bypassedAt = System.nanoTime();
  }

  /**
   * Whether a name in this directory was found changed outside the mount within the last second.
   */
  public boolean isRecentlyBypassed() {
    return System.nanoTime() - bypassedAt < Pins.LIFETIME_NANOS;
  }

  /**
   * Dummy attributes with the right file type, for a reply that must carry attributes but does not
   * let the kernel cache them.
   */
  public FullStat placeholder() {
    OpenInode open = openInode;
    FullStat.Time never = new FullStat.Time(0, 0);
    Stat stat = new Stat(device, inode, type, 1, 0, open == null ? 0 : open.pages().size());
    return new FullStat(stat, 0, 0, 0, 0, never, never, never, null, false);
  }

  /** Its names that are not removed. */
  List<Name> currentNames() {
    if (aliases != null) {
      return List.copyOf(aliases.current);
    }
    return name == null || name.removed ? List.of() : List.of(name);
  }

  @Nullable Name child(String text) {
    return children == null ? null : children.get(text);
  }

  /** Its current names, and those of every directory above them. */
  List<Name> namesOnPath() {
    List<Name> names = new ArrayList<>(currentNames());
    for (int i = 0; i < names.size(); i++) {
      names.addAll(names.get(i).directory.currentNames());
    }
    return names;
  }

  /** How many directories lie above its oldest name. */
  int depth() {
    int depth = 0;
    for (Name each = name; each != null && !each.removed; each = each.directory.name) {
      depth++;
    }
    return depth;
  }

  boolean liesWithin(Node ancestor) {
    return id == ancestor.id
        || (ancestor.isDirectory()
            && namesOnPath().stream().anyMatch(each -> each.directory.id == ancestor.id));
  }

  void addDescriptor(Fd descriptor) {
    if (descriptors.isEmpty()) {
      descriptors = new ArrayList<>(2);
      openInode = new OpenInode(id);
    }
    descriptors.add(descriptor);
  }

  /** Removes a handle's descriptor, and returns whether it was the last. */
  boolean removeDescriptor(Fd descriptor) {
    descriptors.remove(descriptor);
    if (descriptors.isEmpty()) {
      openInode = null;
    }
    return descriptors.isEmpty();
  }

  /** Any descriptor that is open on the inode. */
  @Nullable Fd anyFd() {
    return descriptors.isEmpty() ? heldFd : descriptors.get(0);
  }
}
