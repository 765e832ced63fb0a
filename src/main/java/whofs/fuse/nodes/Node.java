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

  /** How many times the kernel has been told of this node and has not yet forgotten. */
  long lookups;

  /**
   * Its oldest current name, or else its last. The root has none, nor has a file found by its
   * handle.
   */
  @Nullable Name name;

  Name.@Nullable Aliases aliases;
  @Nullable Map<String, Name> children;

  /** The descriptors of its handles. */
  List<Fd> descriptors = List.of();

  /**
   * Keeps the inode within reach without a name: for a moment if pinned, else until it is
   * forgotten.
   */
  @Nullable Fd heldFd;

  boolean pinned;

  private volatile @Nullable Access access;

  /** The change time at which it was seen to have no ACL. */
  private volatile FullStat.@Nullable Time withoutAclAt;

  /** The birth time, or else the change time, that was seen with the generation in its id. */
  volatile FullStat.@Nullable Time generationCheckedAt;

  /** It is there while a handle is. */
  volatile @Nullable OpenInode openInode;

  /** The table's clock when one of its names last changed. */
  long changedAt;

  /** For a directory, when a name in it was last found changed behind the mount's back. */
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

  /** The file with these attributes has been seen to have the generation in this node's id. */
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
   * {@code foundId} is as in {@link NodeTable#recordLookup}. Only lasting ids tell a reused inode
   * number.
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

  /** The kernel is being told these attributes. */
  public void recordSentAttributes(FullStat file) {
    access = new Access(file.stat().mode(), file.stat().uid(), file.changed(), System.nanoTime());
    OpenInode open = openInode;
    if (open != null) {
      open.recordSentAttributes(file.stat());
    }
  }

  /** Null until the kernel has been told its attributes. */
  public @Nullable Access access() {
    return access;
  }

  /** As {@link #isKnownToLackAcl}, however long ago its attributes were read. */
  public boolean wasSeenToLackAcl() {
    Access last = access;
    return last != null && last.changed().is(withoutAclAt);
  }

  public boolean isKnownToLackAcl() {
    Access last = access;
    return last != null && last.isUnchangedSince(withoutAclAt);
  }

  /** Takes what {@link #access} gave before the look, or null to forget. */
  public void lacksAcl(@Nullable Access seen) {
    withoutAclAt = seen == null ? null : seen.changed();
  }

  public void markBypassed() {
    bypassedAt = System.nanoTime();
  }

  /** Whether names in this directory are being changed by someone who bypasses the mount. */
  public boolean isRecentlyBypassed() {
    return System.nanoTime() - bypassedAt < Pins.LIFETIME_NANOS;
  }

  /** Attributes of the right type, for a reply that needs some and lets the kernel keep none. */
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

  /** Returns whether it was the last. */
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
