package whofs.fuse.nodes;

import java.util.Objects;
import org.jspecify.annotations.Nullable;
import whofs.backing.BackingFile;
import whofs.backing.Requester;
import whofs.event.Caller;
import whofs.fuse.cache.CachedPages;
import whofs.fuse.nodes.OpenInode.Backing;

/** A file or directory that a caller has open. */
public final class Handle {
  private final BackingFile file;
  private final Node node;
  private final @Nullable Name name;
  private final Opener opener;
  private final OpenInode openInode;

  // Set before the kernel hears of the handle.
  private volatile DataPath dataPath = DataPath.DIRECT;
  private volatile Backing backing = Backing.NONE;

  private volatile boolean flocked;
  private volatile boolean answered;
  private volatile boolean used;
  private volatile boolean moved;
  private volatile @Nullable CachedRead lastCachedRead;

  /** Who asked for pages, and when by {@link System#nanoTime}. */
  public record CachedRead(Caller reader, long time) {}

  /** Stands in where the kernel names nobody: on release, and for mapped pages. */
  public record Opener(Caller caller, Requester credentials) {}

  Handle(BackingFile file, Node node, @Nullable Name name, Opener opener) {
    this.file = file;
    this.node = node;
    this.name = name;
    this.opener = opener;
    this.openInode = Objects.requireNonNull(node.openInode, "the node is open");
  }

  /** What the kernel knows it by: the number of its real descriptor. */
  public long number() {
    return file.fd().number();
  }

  public BackingFile file() {
    return file;
  }

  public Node node() {
    return node;
  }

  @Nullable Name name() {
    return name;
  }

  /** Whether the name that it was opened by is gone. The answer may be a moment old. */
  public boolean hasLostName() {
    return name != null && name.removed;
  }

  /** Whether a rename that bypassed the mount has made the table's name for it wrong. */
  boolean hasMoved() {
    return moved;
  }

  void markMoved() {
    moved = true;
  }

  public Opener opener() {
    return opener;
  }

  public OpenInode openInode() {
    return openInode;
  }

  public CachedPages pages() {
    return openInode.pages();
  }

  public DataPath dataPath() {
    return dataPath;
  }

  public Backing backing() {
    return backing;
  }

  public void setDataPath(DataPath path, Backing real) {
    dataPath = path;
    backing = real;
    pages().recordOpen(path == DataPath.CACHED, real.exists());
  }

  /** Whether flock(2) has been called on it. */
  public boolean isFlocked() {
    return flocked;
  }

  public void markFlocked() {
    flocked = true;
  }

  /** Whether the kernel has been told of it. */
  public boolean isAnswered() {
    return answered;
  }

  public void markAnswered() {
    answered = true;
  }

  /** Whether a request has named it, so that the kernel is known to have finished its open. */
  public boolean isUsed() {
    return used;
  }

  void markUsed() {
    if (!used) {
      used = true;
    }
  }

  /** Returns the one before. */
  public @Nullable CachedRead noteCachedRead(CachedRead reading) {
    CachedRead before = lastCachedRead;
    lastCachedRead = reading;
    return before;
  }

  /** Which way a handle's reads and writes go. */
  public enum DataPath {
    /** Through the kernel's pages of the node, which the server fills. */
    CACHED,
    /** Each to the server. */
    DIRECT,
    /** Straight to the real file, unseen. Only a read-only handle goes this way. */
    PASSTHROUGH
  }
}
