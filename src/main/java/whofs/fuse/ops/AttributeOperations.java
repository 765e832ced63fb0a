package whofs.fuse.ops;

import java.time.Duration;
import whofs.backing.Impersonator.Rights;
import whofs.backing.Volumes;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.Node;
import whofs.linux.Attributes;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FullStat;
import whofs.linux.Stat;

/** The operations that read or change what stat(2) shows. */
public final class AttributeOperations {
  private static final Duration PATIENCE_FOR_FREE_SPACE = Duration.ofSeconds(1);

  private final Volumes volumes;
  private final Locator locator;

  AttributeOperations(Volumes volumes, Locator locator) {
    this.volumes = volumes;
    this.locator = locator;
  }

  static Outcome.Status statusOf(FullStat file, Volumes volumes) {
    return new Outcome.Status(
        file, volumes.visibleInode(file.stat().device(), file.stat().inode()));
  }

  public Outcome getattr(Call call, Node node) throws ErrnoException {
    describe(call, Operation.GETATTR, node);
    return statusAfterChange(call, node);
  }

  public Outcome getattr(Call call, Handle handle) throws ErrnoException {
    call.describe(Operation.GETATTR, locator.pathOf(handle));
    return statusOf(FullStat.of(handle.file().fd()), volumes);
  }

  /** The reply to a change carries the new attributes. Reading them is no event. */
  public Outcome statusAfterChange(Call call, Node node) throws ErrnoException {
    try (Fd file = locator.open(call.actor(), node)) {
      return statusOf(FullStat.of(file), volumes);
    }
  }

  public Outcome readlink(Call call, Node node) throws ErrnoException {
    describe(call, Operation.READLINK, node);
    try (Fd link = locator.open(call.actor(), node)) {
      return new Outcome.LinkTarget(link.readLink(""));
    }
  }

  public Outcome chmod(Call call, Node node, int mode) throws ErrnoException {
    describe(call, Operation.CHMOD, node).mode(mode);
    try (Fd file = locator.open(call.actor(), node)) {
      int old = file.stat().mode();
      boolean onlyDropsSetId =
          mode != old && (mode & ~old) == 0 && ((mode ^ old) & ~Stat.SET_ID) == 0;
      Rights rights = onlyDropsSetId ? Rights.DROP_PRIVILEGES : Rights.forMode(mode);
      call.actor().change(rights, () -> Attributes.setMode(file, mode));
    }
    return Outcome.DONE;
  }

  /** An id of -1 stays as it is. */
  public Outcome chown(Call call, Node node, int uid, int gid) throws ErrnoException {
    describe(call, Operation.CHOWN, node).owner(idToLog(uid)).group(idToLog(gid));
    try (Fd file = locator.open(call.actor(), node)) {
      call.actor().change(Rights.OWN_WITH_GROUPS, () -> Attributes.setOwner(file, uid, gid));
    }
    return Outcome.DONE;
  }

  public Outcome truncate(Call call, Node node, long size) throws ErrnoException {
    describe(call, Operation.TRUNCATE, node).size(size);
    try (Fd file = locator.open(call.actor(), node)) {
      call.actor().change(Rights.forMode(file.stat().mode()), () -> Attributes.setSize(file, size));
    }
    return Outcome.DONE;
  }

  /** {@code times} is the address of two {@code struct timespec}. */
  public Outcome utimens(Call call, Node node, long times) throws ErrnoException {
    describe(call, Operation.UTIMENS, node);
    try (Fd file = locator.open(call.actor(), node)) {
      call.actor().change(Rights.OWN, () -> Attributes.setTimes(file, times));
    }
    return Outcome.DONE;
  }

  /** Fills the {@code struct statvfs} at an address. */
  public Outcome statfs(Call call, Node node, long statvfs) throws ErrnoException {
    describe(call, Operation.STATFS, node);
    call.awaitEarlierCloses(PATIENCE_FOR_FREE_SPACE);
    try (Fd file = locator.open(call.actor(), node)) {
      Attributes.describeFilesystem(file, statvfs);
    }
    return Outcome.DONE;
  }

  private Event.Builder describe(Call call, Operation op, Node node) {
    return call.describe(op, locator.pathOf(node, call.tid()));
  }

  private static long idToLog(int id) {
    return id == -1 ? Event.UNKNOWN : Integer.toUnsignedLong(id);
  }
}
