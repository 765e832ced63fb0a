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

  // Both are set before the reply to the open.
  private volatile DataPath dataPath = DataPath.DIRECT;
  private volatile Backing backing = Backing.NONE;

  private volatile boolean flocked;
  private volatile boolean answered;
  private volatile boolean used;
  private volatile boolean moved;
  private volatile @Nullable CachedRead lastCachedRead;

  /** Who last filled the page cache through this handle, and when by {@link System#nanoTime}. */
  public record CachedRead(Caller reader, long time) {}

  /**
   * Who opened the handle. Used for the requests that name no caller: RELEASE, and the writeback of
   * mapped pages.
   */
  public record Opener(Caller caller, Requester credentials) {}

  Handle(BackingFile file, Node node, @Nullable Name name, Opener opener) {
    this.file = file;
    this.node = node;
    this.name = name;
    this.opener = opener;
    this.openInode = Objects.requireNonNull(node.openInode, "the node is open");
  }

  /** The handle's id in FUSE messages ({@code fh}), which is the number of its real descriptor. */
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

  /**
   * Whether the name that the file was opened by has been removed. Read without the lock, so the
   * answer may be a moment old.
   */
  public boolean hasLostName() {
    return name != null && name.removed;
  }

  /**
   * Whether a rename that bypassed the mount has made the node table's path for this handle wrong.
   */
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

  /** Whether flock(2) has been called on this handle. */
  public boolean isFlocked() {
    return flocked;
  }

  public void markFlocked() {
    flocked = true;
  }

  /** Whether the reply to the open has been sent. */
  public boolean isAnswered() {
    return answered;
  }

  public void markAnswered() {
    answered = true;
  }

  /** Whether a request has used this handle, which proves that the kernel has finished the open. */
  public boolean isUsed() {
    return used;
  }

  void markUsed() {
    if (!used) {
      used = true;
    }
  }

  /** Records a read that fills the page cache, and returns the previous such read. */
  public @Nullable CachedRead noteCachedRead(CachedRead reading) {
    CachedRead before = lastCachedRead;
    lastCachedRead = reading;
    return before;
  }

  /** How a handle's reads and writes reach the real file. */
  public enum DataPath {
    /** Through the node's page cache, which the server fills. */
    CACHED,
    /** Each read and write is one request to the server (FOPEN_DIRECT_IO). */
    DIRECT,
    /**
     * The kernel reads the real file itself, and the server sees no request. Only for read-only
     * handles.
     */
    PASSTHROUGH
  }
}
