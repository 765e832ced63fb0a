package whofs.fuse.ops;

import whofs.backing.BackingFile;
import whofs.backing.Impersonator.Rights;
import whofs.backing.Volumes;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Handles;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.Node;
import whofs.fuse.nodes.NodeTable;
import whofs.fuse.wire.Handshake;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Stat;

/**
 * Opening and closing files.
 *
 * <p>Caching: a file open for writing bypasses the page cache, so each write(2) is one request. A
 * reader uses the cache only if it is the file's sole user when it opens; otherwise it could be
 * served, unseen, from pages that another process has read. Nor does it for a large file, where
 * filling the cache takes longer than the reads.
 */
public final class OpenOperations {
  private static final long LARGE_FILE = 1 << 20;

  private final Volumes volumes;
  private final NodeTable nodes;
  private final Handles handles;
  private final Locator locator;
  private final LookupOperations lookups;
  private final Settings settings;
  private final Handshake handshake;

  OpenOperations(
      Volumes volumes,
      NodeTable nodes,
      Handles handles,
      Locator locator,
      LookupOperations lookups,
      Settings settings,
      Handshake handshake) {
    this.volumes = volumes;
    this.nodes = nodes;
    this.handles = handles;
    this.locator = locator;
    this.lookups = lookups;
    this.settings = settings;
    this.handshake = handshake;
  }

  public Outcome create(Call call, Node parent, String name, NewMode mode, int flags)
      throws ErrnoException {
    call.describe(Operation.CREATE, locator.pathOf(parent, name))
        .mode(mode.masked())
        .flags(flags & OpenFlag.ALL);
    call.actor().impersonator().setUmask(mode.umask());
    try (Fd directory = locator.open(call.actor(), parent);
        BackingFile file =
            createOrOpen(
                call, parent, directory, name, call.actor().safeMode(mode.requested()), flags)) {
      settings.durability().syncNames(call, directory);
      Outcome.Entry entry = lookups.enterOpened(call, parent, name, file.fd());
      Stat stat = entry.status().file().stat();
      return new Outcome.Created(
          entry, opened(call, file.share(), entry.node(), stat, flags, false));
    }
  }

  public Outcome open(Call call, Node node, int flags) throws ErrnoException {
    String path = locator.pathOf(node, call.tid());
    call.describe(Operation.OPEN, path).flags(flagsToLog(call, flags));
    boolean toRun = OpenFlag.O_EXEC.in(flags);
    if (toRun && volumes.hasNestedOption(path, "noexec")) {
      throw new ErrnoException(Errno.EACCES);
    }
    try (Fd located = locator.open(call.actor(), node)) {
      Stat stat = located.stat();
      // Running a program takes no right to read it.
      Rights rights = toRun ? Rights.LOOK : Rights.OWN;
      BackingFile file = call.actor().query(rights, () -> BackingFile.open(located, flags));
      boolean poorToCache =
          stat.links() > 1 || nodes.isInUse(node) || (stat.size() >= LARGE_FILE && !toRun);
      return opened(call, file, node, stat, flags, poorToCache);
    }
  }

  public Outcome flush(Call call, Handle handle) throws ErrnoException {
    if (volumes.areAllLocal()) {
      // No close can fail here, and this answer saves every later one a round trip.
      throw new ErrnoException(Errno.ENOSYS);
    }
    if (!volumes.isLocal(handle.node().device())) {
      call.describe(Operation.FLUSH, locator.pathOf(handle));
      handle.file().fd().flush();
    }
    return Outcome.DONE;
  }

  public Outcome release(Call call, Handle handle) {
    call.describe(Operation.RELEASE, locator.pathOf(handle));
    call.attributeTo(handle.opener().caller());
    call.succeeded();
    call.job().allowOvertaking();
    handles.close(handle);
    return Outcome.DONE;
  }

  private static BackingFile createOrOpen(
      Call call, Node parent, Fd directory, String name, int mode, int flags)
      throws ErrnoException {
    try {
      return call.make(
          Rights.forMode(mode),
          directory,
          () -> BackingFile.create(directory, name, flags | Flags.O_EXCL, mode));
    } catch (ErrnoException e) {
      if (!e.is(Errno.EEXIST) || OpenFlag.O_EXCL.in(flags)) {
        throw e;
      }
    }
    // The name has appeared since the lookup, so the kernel has not checked the right to open it.
    try {
      return call.actor()
          .query(Rights.FULL_CHECK, () -> BackingFile.create(directory, name, flags, mode));
    } catch (ErrnoException e) {
      parent.unsettle();
      throw new ErrnoException(Errno.ESTALE);
    }
  }

  /** The kernel keeps O_TRUNC to itself, and asks for the truncation afterwards. */
  private int flagsToLog(Call call, int flags) throws ErrnoException {
    boolean truncates =
        settings.logsOpenFlags()
            && OpenFlag.allowWriting(flags)
            && call.systemCall().opensToTruncate();
    return (truncates ? flags | Flags.O_TRUNC : flags) & OpenFlag.ALL;
  }

  private Outcome.Opened opened(
      Call call, BackingFile file, Node node, Stat stat, int flags, boolean poorToCache) {
    boolean direct = settings.alwaysDirect() || bypassesCache(flags, poorToCache);
    Handle handle = handles.add(file, node, call.asOpener(), direct);
    node.told(stat);
    if (settings.keepsPages()) {
      handle.view().caching(stat.size());
    }
    if (OpenFlag.O_RDWR.in(flags)) {
      handle.view().openedForMapping();
    }
    // The kernel's flush waits for every write to the file, which only a mapped one is worth.
    boolean flushes = OpenFlag.O_RDWR.in(flags) || !volumes.isLocal(handle.node().device());
    return new Outcome.Opened(handle, flushes);
  }

  private boolean bypassesCache(int flags, boolean poorToCache) {
    if (!handshake.canMapDirectFiles()) {
      // A write-only file cannot be mapped anyway.
      return OpenFlag.O_WRONLY.in(flags);
    }
    return OpenFlag.allowWriting(flags) || (flags & Flags.O_DIRECT) != 0 || poorToCache;
  }
}
