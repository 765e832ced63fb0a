package whofs.fuse.ops;

import whofs.backing.Actor;
import whofs.backing.BackingFile;
import whofs.backing.Impersonator;
import whofs.backing.Impersonator.Rights;
import whofs.backing.Volumes;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.fuse.locks.Locks;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Handles;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.Node;
import whofs.fuse.nodes.NodeTable;
import whofs.fuse.ops.NameOperations.NewMode;
import whofs.fuse.request.Call;
import whofs.fuse.request.Outcome;
import whofs.fuse.sharing.DataPaths;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.FullStat;

/** Opening and closing files. */
public final class OpenOperations {
  private final Volumes volumes;
  private final NodeTable nodes;
  private final Handles handles;
  private final Locator locator;
  private final LookupOperations lookups;
  private final Settings settings;
  private final Locks locks;
  private final DataPaths dataPaths;
  private final DescriptorBudget descriptors;

  OpenOperations(Operations.Parts parts, LookupOperations lookups) {
    this.volumes = parts.volumes();
    this.nodes = parts.nodes();
    this.handles = parts.handles();
    this.locator = parts.locator();
    this.lookups = lookups;
    this.settings = parts.settings();
    this.locks = parts.locks();
    this.dataPaths = parts.dataPaths();
    this.descriptors = parts.descriptors();
  }

  public Outcome create(Call call, Node parent, String name, NewMode mode, int flags)
      throws ErrnoException {
    describeCreation(call, parent, name, mode, flags);
    descriptors.requireRoom(call);
    call.actor().impersonator().setUmask(mode.umask());
    try (Fd directory = locator.open(call.actor(), parent);
        BackingFile file =
            createOrOpen(
                call, parent, directory, name, call.actor().safeMode(mode.requested()), flags)) {
      settings.durability().syncNames(call, directory);
      return created(call, file, lookups.addOpened(call, parent, name, file.fd()), flags);
    }
  }

  /** O_TMPFILE. The file is logged under the name that /proc shows for it. */
  public Outcome createTmpfile(Call call, Node parent, NewMode mode, int flags)
      throws ErrnoException {
    describeCreation(call, parent, "#", mode, flags);
    descriptors.requireRoom(call);
    call.actor().impersonator().setUmask(mode.umask());
    int safeMode = call.actor().safeMode(mode.requested());
    try (Fd directory = locator.open(call.actor(), parent);
        BackingFile file =
            call.runWithRetry(
                Rights.forMode(safeMode),
                directory,
                () -> BackingFile.createTmpfile(directory, flags, safeMode))) {
      String name = "#" + Long.toUnsignedString(file.fd().stat().inode());
      describeCreation(call, parent, name, mode, flags);
      return created(call, file, lookups.addNameless(call, file.fd()), flags);
    }
  }

  public Outcome open(Call call, Node node, int flags) throws ErrnoException {
    String path = locator.pathOf(node, call.tid());
    call.describe(Operation.OPEN, path).flags(flagsToLog(call, flags));
    descriptors.requireRoom(call);
    if (OpenFlag.O_EXEC.in(flags) && volumes.hasNestedOption(path, "noexec")) {
      throw new ErrnoException(Errno.EACCES);
    }
    try (Fd located = locator.open(call.actor(), node)) {
      FullStat status = FullStat.of(located);
      BackingFile file = reopen(call, located, flags);
      boolean isAlone = status.stat().links() <= 1 && !nodes.isInUse(node);
      return opened(call, file, node, new DataPaths.Opening(flags, status, located, isAlone));
    }
  }

  /**
   * Serves FLUSH, which the kernel sends at each close(2) of a handle's descriptors. {@code owner}
   * identifies the closing process, whose POSIX locks on the file end now. FOPEN_NOFLUSH would make
   * every close faster, but is never set: at open time nobody knows whether the file will be
   * locked.
   */
  public Outcome flush(Call call, Handle handle, long owner) throws ErrnoException {
    try {
      if (!volumes.isLocal(handle.node().device())) {
        call.describe(Operation.FLUSH, locator.pathOf(handle));
        handle.file().fd().flush();
      }
    } finally {
      locks.closed(handle, owner);
    }
    return Outcome.DONE;
  }

  public Outcome release(Call call, Handle handle) {
    call.describe(Operation.RELEASE, locator.pathOf(handle));
    call.attributeTo(handle.opener().caller());
    call.succeeded();
    close(call, handle);
    return Outcome.DONE;
  }

  /**
   * Frees the handle's locks, then lets later requests run, then closes the real file. The caller's
   * close(2) has already returned, so no later request may find the locks still held.
   */
  private void close(Call call, Handle handle) {
    boolean lastOfNode = handles.remove(handle);
    locks.released(handle, lastOfNode);
    call.job().allowOvertaking();
    dataPaths.released(
        new Actor(call.actor().impersonator(), handle.opener().credentials()), handle, lastOfNode);
    handle.file().close();
  }

  /**
   * Opens an O_PATH descriptor's file for I/O, with the caller's rights. Two kinds of open need no
   * read permission: the open for execve(2), and the open that the kernel makes itself to get or
   * set inode flags ({@code fuse_priv_ioctl_prepare}).
   */
  static BackingFile reopen(Call call, Fd located, int flags) throws ErrnoException {
    Impersonator.Query<BackingFile> open = () -> BackingFile.open(located, flags);
    try {
      return call.actor().query(OpenFlag.O_EXEC.in(flags) ? Rights.READ_SEARCH : Rights.OWN, open);
    } catch (ErrnoException e) {
      if (!e.is(Errno.EACCES) || !call.systemCall().isIoctl()) {
        throw e;
      }
      return call.actor().query(Rights.READ_SEARCH, open);
    }
  }

  private void describeCreation(Call call, Node parent, String name, NewMode mode, int flags) {
    call.describe(Operation.CREATE, locator.pathOf(parent, name))
        .mode(mode.masked())
        .flags(flags & OpenFlag.ALL);
  }

  private static BackingFile createOrOpen(
      Call call, Node parent, Fd directory, String name, int mode, int flags)
      throws ErrnoException {
    try {
      return call.runWithRetry(
          Rights.forMode(mode),
          directory,
          () -> BackingFile.create(directory, name, flags | Flags.O_EXCL, mode));
    } catch (ErrnoException e) {
      if (!e.is(Errno.EEXIST) || OpenFlag.O_EXCL.in(flags)) {
        throw e;
      }
    }
    // The name has appeared since the lookup, so the kernel has not checked the caller's right to
    // open that file. Let the real filesystem check it.
    try {
      return call.actor()
          .query(Rights.FULL_CHECK, () -> BackingFile.create(directory, name, flags, mode));
    } catch (ErrnoException e) {
      parent.markBypassed();
      throw new ErrnoException(Errno.ESTALE);
    }
  }

  /**
   * Returns the open flags for the log, with O_TRUNC restored from the caller's system call.
   * Without FUSE_ATOMIC_O_TRUNC the kernel strips that flag, and sends a SETATTR after the open.
   */
  private int flagsToLog(Call call, int flags) throws ErrnoException {
    boolean truncates =
        settings.logsOpenFlags()
            && OpenFlag.allowWriting(flags)
            && call.systemCall().opensToTruncate();
    return (truncates ? flags | Flags.O_TRUNC : flags) & OpenFlag.ALL;
  }

  private Outcome.Created created(Call call, BackingFile file, Outcome.Entry entry, int flags)
      throws ErrnoException {
    DataPaths.Opening opening =
        new DataPaths.Opening(flags, entry.status().file(), file.fd(), true);
    try {
      return new Outcome.Created(entry, opened(call, file.share(), entry.node(), opening));
    } catch (ErrnoException e) {
      nodes.forget(entry.node().id(), 1);
      throw e;
    }
  }

  private Outcome.Opened opened(Call call, BackingFile file, Node node, DataPaths.Opening opening)
      throws ErrnoException {
    Handle handle = handles.add(file, node, call.asOpener());
    handle.pages().recordSizeAtOpen(opening.file().stat().size());
    try {
      dataPaths.choose(call.actor(), handle, opening);
    } catch (ErrnoException e) {
      close(call, handle);
      throw e;
    }
    node.recordSentAttributes(opening.file());
    if (settings.keepsPages()) {
      handle.pages().recordCachedUpTo(opening.file().stat().size());
    }
    if (file.access() == Flags.O_RDWR && !handle.backing().exists()) {
      handle.pages().recordMappableOpen();
    }
    return new Outcome.Opened(handle);
  }
}
