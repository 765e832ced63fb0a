package whofs.fuse.ops;

import java.time.Duration;
import org.jspecify.annotations.Nullable;
import whofs.backing.Impersonator;
import whofs.backing.Impersonator.Rights;
import whofs.backing.Volumes;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Ownership;
import whofs.fuse.cache.PageCache;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Handle.DataPath;
import whofs.fuse.nodes.Handles;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.Node;
import whofs.fuse.ops.Settings.Durability;
import whofs.fuse.request.Call;
import whofs.fuse.request.Outcome;
import whofs.fuse.sharing.InotifyForwarder;
import whofs.fuse.sharing.SharedMappings;
import whofs.fuse.wire.Device;
import whofs.linux.Attributes;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.FullStat;
import whofs.linux.Io;
import whofs.linux.Stat;

/**
 * The operations that read or change a file's attributes: what stat(2) shows, and the inode flags
 * of chattr(1). It also prepares the attributes that any other reply carries.
 */
public final class AttributeOperations {
  private static final Duration FREE_SPACE_TIMEOUT = Duration.ofSeconds(1);

  private static final int FS_IOC_GETFLAGS = 0x80086601;
  private static final int FS_IOC_SETFLAGS = 0x40086602;
  private static final int FS_IOC_GETVERSION = 0x80087601;
  private static final int FS_IOC_FSGETXATTR = 0x801C581F;
  private static final int FS_IOC_FSSETXATTR = 0x401C5820;
  private static final int FSXATTR_SIZE = 28;

  private final Volumes volumes;
  private final Handles handles;
  private final Locator locator;
  private final PageCache pages;
  private final Durability durability;
  private final SharedMappings mappings;
  private final InotifyForwarder forwarder;
  private final Device device;

  AttributeOperations(Operations.Parts parts) {
    this.volumes = parts.volumes();
    this.handles = parts.handles();
    this.locator = parts.locator();
    this.pages = parts.pages();
    this.durability = parts.settings().durability();
    this.mappings = parts.dataPaths().mappings();
    this.forwarder = parts.forwarder();
    this.device = parts.device();
  }

  public Outcome.Attr getattr(Call call, Node node) throws ErrnoException {
    call.describe(Operation.GETATTR, locator, node);
    return prepareReply(call, node, status(call, node));
  }

  public Outcome.Attr getattr(Call call, Handle handle) throws ErrnoException {
    call.describe(Operation.GETATTR, locator.pathOf(handle));
    Fd file = handle.file().fd();
    FullStat status = FullStat.of(file);
    if (handle.dataPath() == DataPath.CACHED) {
      return prepareReply(call, handle.node(), status, file, false);
    }
    // Only an lseek(2) to the end names a handle that has no cached reads.
    Outcome.Attr reply = prepareReply(call, handle.node(), status);
    pages.sizes().growBeforeSeek(call.job(), handle.pages(), status.stat().size());
    return reply;
  }

  /**
   * Reads the attributes for the reply to a SETATTR, without logging an event.
   *
   * @param truncates the request has set the file's size
   */
  public Outcome.Attr finishSetattr(Call call, Node node, boolean truncates) throws ErrnoException {
    pages.sizes().beginSetattr(call.job());
    FullStat status = status(call, node);
    Outcome.Attr reply = prepareReply(call, node, status, null, truncates);
    if (!truncates) {
      pages.sizes().growBeforeSetattr(call.job(), node.pages(), status.stat().size());
    }
    return reply;
  }

  private FullStat status(Call call, Node node) throws ErrnoException {
    try (Fd file = locator.open(call.actor(), node)) {
      return FullStat.of(file);
    }
  }

  public Outcome readlink(Call call, Node node) throws ErrnoException {
    String path = locator.pathOf(node, call.tid());
    call.describe(Operation.READLINK, path);
    // The kernel sends the same READLINK to follow a link and for readlink(2), so check which
    // system call the caller is in.
    if (volumes.hasNestedOption(path, "nosymfollow") && !call.systemCall().readsLink()) {
      throw new ErrnoException(Errno.ELOOP);
    }
    try (Fd link = locator.open(call.actor(), node)) {
      return new Outcome.LinkTarget(call.actor().query(Rights.OWN, () -> link.readLink("")));
    }
  }

  public Outcome chmod(Call call, Node node, int mode) throws ErrnoException {
    Event.Builder event = call.describe(Operation.CHMOD, locator, node).mode(mode);
    try (Fd file = locator.open(call.actor(), node)) {
      Ownership before = ownershipOf(file);
      int old = before.mode();
      boolean onlyDropsSetId =
          mode != old && (mode & ~old) == 0 && ((mode ^ old) & ~Stat.SET_ID) == 0;
      Rights own = (mode & Stat.SET_ID) != 0 ? Rights.OWN_AS_CHECKED : Rights.OWN;
      Rights rights = onlyDropsSetId ? Rights.DROP_PRIVILEGES : own;
      call.change(rights, file, () -> Attributes.setMode(file, mode));
      event.effect(Effect.NONE.withOwnership(before, ownershipOf(file)));
    }
    return Outcome.DONE;
  }

  /** A uid or gid of -1 leaves that id unchanged. */
  public Outcome chown(Call call, Node node, int uid, int gid) throws ErrnoException {
    Event.Builder event =
        call.describe(Operation.CHOWN, locator, node).owner(idToLog(uid)).group(idToLog(gid));
    try (Fd file = locator.open(call.actor(), node)) {
      Ownership before = ownershipOf(file);
      call.change(Rights.OWN_WITH_GROUPS, file, () -> Attributes.setOwner(file, uid, gid));
      event.effect(Effect.NONE.withOwnership(before, ownershipOf(file)));
    }
    return Outcome.DONE;
  }

  /**
   * Truncates a file that the request names by node. The kernel also sends this request for
   * O_TRUNC, once it has allowed both the open and the truncation.
   */
  public Outcome truncate(Call call, Node node, long size) throws ErrnoException {
    call.describe(Operation.TRUNCATE, locator, node).size(size);
    try (Fd file = locator.open(call.actor(), node)) {
      Stat before = file.stat();
      // On a file that is already empty, O_TRUNC updates the times and truncate(2) does not.
      boolean onlySetsTimes =
          size == 0 && before.size() == 0 && handles.hasJustOpened(call.tid(), node);
      Impersonator.Change change =
          onlySetsTimes
              ? () -> file.reopen(Flags.O_WRONLY | Flags.O_TRUNC).close()
              : () -> Attributes.setSize(file, size);
      mappings.runChange(
          node, file, () -> call.change(Rights.forMode(before.mode()), null, change));
      durability.syncSize(call, file);
    }
    return Outcome.DONE;
  }

  /**
   * Serves a SETATTR that names no attribute. The kernel sends one for chown(-1, -1), which is
   * repeated on the real file. It also sends one to clear set-id bits and capabilities, which is
   * left to the real write or truncation that follows.
   */
  public Outcome emptySetattr(Call call, Node node) throws ErrnoException {
    if (call.systemCall().changesOwner()) {
      chown(call, node, -1, -1);
    }
    return finishSetattr(call, node, false);
  }

  /**
   * Sets the access and modification times.
   *
   * <p>Dirty pages are flushed first, unless the request also changes the size: the kernel blocks
   * writeback during a truncation ({@code fuse_set_nowrite}), so the flush would never end.
   *
   * @param times the address of two {@code struct timespec}
   */
  public Outcome utimens(Call call, Node node, long times, boolean alsoResizes)
      throws ErrnoException {
    if (forwarder.isCaller(call.tid())) {
      return Outcome.DONE;
    }
    if (!alsoResizes) {
      // Dirty pages that were written back later would change the modification time again.
      pages.flushDirtyPages(call.job(), node.pages());
    }
    call.describe(Operation.UTIMENS, locator, node);
    try (Fd file = locator.open(call.actor(), node)) {
      mappings.runChange(
          node, file, () -> call.change(Rights.OWN, file, () -> Attributes.setTimes(file, times)));
    }
    return Outcome.DONE;
  }

  /** Fills the {@code struct statvfs} at an address. */
  public Outcome statfs(Call call, Node node, long statvfs) throws ErrnoException {
    call.describe(Operation.STATFS, locator, node);
    call.awaitFreedSpace(FREE_SPACE_TIMEOUT);
    try (Fd file = locator.open(call.actor(), node)) {
      Attributes.describeFilesystem(file, statvfs);
    }
    return Outcome.DONE;
  }

  private static Ownership ownershipOf(Fd file) throws ErrnoException {
    FullStat status = FullStat.of(file);
    return new Ownership(status.stat().mode(), status.stat().uid(), status.gid());
  }

  private static long idToLog(int id) {
    return id == -1 ? Event.UNKNOWN : Integer.toUnsignedLong(id);
  }

  /**
   * Serves the ioctls of chattr and lsattr. Any other ioctl could carry pointers or descriptors,
   * which mean nothing in the server's process.
   *
   * @param argument the address of the bytes that the caller sent, if the command takes any
   */
  public Outcome ioctl(Call call, Handle handle, int command, long argument) throws ErrnoException {
    return switch (command) {
      case FS_IOC_GETFLAGS, FS_IOC_GETVERSION -> getFlags(call, handle, command, Integer.BYTES);
      case FS_IOC_FSGETXATTR -> getFlags(call, handle, command, FSXATTR_SIZE);
      case FS_IOC_SETFLAGS, FS_IOC_FSSETXATTR -> setFlags(call, handle, command, argument);
      default -> throw new ErrnoException(Errno.ENOTTY);
    };
  }

  /**
   * Runs an ioctl that returns {@code size} bytes. The size that is encoded in the command cannot
   * be used: FS_IOC_GETFLAGS and FS_IOC_GETVERSION declare a long, but filesystems store an int and
   * callers pass room for an int only.
   */
  private Outcome getFlags(Call call, Handle handle, int command, int size) throws ErrnoException {
    call.describe(Operation.GETATTR, locator.pathOf(handle));
    return new Outcome.IoctlOutput(
        call.actor().query(Rights.OWN, () -> Io.query(handle.file().fd(), command, size)));
  }

  private Outcome setFlags(Call call, Handle handle, int command, long argument)
      throws ErrnoException {
    Fd file = handle.file().fd();
    call.describe(Operation.SETATTR, locator.pathOf(handle));
    call.change(Rights.OWN_WITH_GROUPS, file, () -> Io.control(file, command, argument));
    device.expireAttributes(handle.node().id());
    return new Outcome.IoctlOutput(new byte[0]);
  }

  /**
   * Prepares the attributes for a reply, and records them as sent. A larger size must not expose
   * the zeros at the end of a cached page to a reader, so this can drop the file's cached pages and
   * wait for their readers. It can also wait for a SETATTR.
   */
  Outcome.Attr prepareReply(Call call, Node node, FullStat file) {
    return prepareReply(call, node, file, null, false);
  }

  private Outcome.Attr prepareReply(
      Call call, Node node, FullStat file, @Nullable Fd reading, boolean truncates) {
    boolean cacheable =
        !file.stat().isRegular()
            || pages
                .sizes()
                .beforeAttributes(
                    call.job(), node.id(), node.pages(), file.stat().size(), reading, truncates);
    node.recordSentAttributes(file);
    return new Outcome.Attr(
        file, volumes.visibleInode(file.stat().device(), file.stat().inode()), cacheable);
  }
}
