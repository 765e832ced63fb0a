package whofs.fuse.ops;

import org.jspecify.annotations.Nullable;
import whofs.backing.Impersonator.Rights;
import whofs.backing.Volumes;
import whofs.event.Effect;
import whofs.event.Operation;
import whofs.event.RenameFlag;
import whofs.fuse.nodes.HeldFile;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.Node;
import whofs.fuse.nodes.NodeTable;
import whofs.fuse.ops.Settings.Durability;
import whofs.fuse.request.Call;
import whofs.fuse.request.Outcome;
import whofs.fuse.wire.Device;
import whofs.linux.Directories;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;

/** The operations that add, move and remove names. */
public final class NameOperations {
  private final Volumes volumes;
  private final NodeTable nodes;
  private final Locator locator;
  private final LookupOperations lookups;
  private final Device device;
  private final Durability durability;

  private interface DirectoryChange {
    void apply(Fd directory) throws ErrnoException;
  }

  NameOperations(Operations.Parts parts, LookupOperations lookups) {
    this.volumes = parts.volumes();
    this.nodes = parts.nodes();
    this.locator = parts.locator();
    this.lookups = lookups;
    this.device = parts.device();
    this.durability = parts.settings().durability();
  }

  public Outcome mknod(Call call, Node parent, String name, NewMode mode, long special)
      throws ErrnoException {
    call.describe(Operation.MKNOD, locator.pathOf(parent, name)).mode(mode.masked());
    call.actor().impersonator().setUmask(mode.umask());
    DirectoryChange make =
        directory ->
            Directories.makeNode(directory, name, call.actor().safeMode(mode.requested()), special);
    return add(call, parent, name, Rights.forMode(mode.requested()), make);
  }

  public Outcome mkdir(Call call, Node parent, String name, NewMode mode) throws ErrnoException {
    call.describe(Operation.MKDIR, locator.pathOf(parent, name)).mode(mode.masked());
    call.actor().impersonator().setUmask(mode.umask());
    DirectoryChange make =
        directory -> Directories.makeDirectory(directory, name, mode.requested());
    return add(call, parent, name, Rights.OWN, make);
  }

  public Outcome symlink(Call call, Node parent, String name, String target) throws ErrnoException {
    call.describe(Operation.SYMLINK, locator.pathOf(parent, name)).to(target);
    DirectoryChange make = directory -> Directories.makeSymlink(directory, name, target);
    return add(call, parent, name, Rights.OWN, make);
  }

  public Outcome link(Call call, Node parent, String name, Node existing) throws ErrnoException {
    call.describe(Operation.LINK, locator.pathOf(parent, name))
        .to(locator.pathOf(existing, call.tid()));
    try (Fd file = locator.open(call.actor(), existing)) {
      DirectoryChange make = directory -> Directories.makeLink(directory, name, file);
      Outcome.Entry entry = add(call, parent, name, Rights.OWN, make);
      if (entry.node().id() != existing.id()) {
        // The two names have different nodes. The reply updates only the new node, so the kernel's
        // link count for the old node would be stale.
        device.expireAttributes(existing.id());
      }
      return entry;
    }
  }

  public Outcome rename(
      Call call, Node parent, String name, Node newParent, String newName, int flags)
      throws ErrnoException {
    String oldPath = locator.pathOf(parent, name);
    String newPath = locator.pathOf(newParent, newName);
    boolean exchanges = RenameFlag.RENAME_EXCHANGE.in(flags);
    call.describe(Operation.RENAME, oldPath)
        .to(newPath)
        .flags(RenameFlag.toLog(flags))
        .effect(Effect.NONE.withReplaced(nodes.child(newParent, newName) != null));
    try (Fd source = locator.open(call.actor(), parent);
        Fd target = locator.open(call.actor(), newParent)) {
      try (HeldFile victim = exchanges ? null : openVictim(call, newParent, target, newName);
          NodeTable.Claim from = nodes.claim(parent, name);
          NodeTable.Claim to = nodes.claim(newParent, newName)) {
        call.change(
            Rights.OWN, target, () -> Directories.rename(source, name, target, newName, flags));
        if (exchanges) {
          nodes.exchange(from, to);
        } else {
          nodes.move(from, to, victim);
        }
      }
      call.succeeded();
      if (exchanges) {
        // Log a second rename, so that a search of the log for either path finds the exchange.
        call.describe(Operation.RENAME, newPath)
            .to(oldPath)
            .flags(RenameFlag.toLog(flags))
            .effect(Effect.NONE.withReplaced(true));
        call.succeeded();
      }
      durability.syncNames(call, source);
      durability.syncNames(call, target);
    }
    return Outcome.DONE;
  }

  private Outcome.Entry add(
      Call call, Node parent, String name, Rights rights, DirectoryChange change)
      throws ErrnoException {
    try (Fd directory = locator.open(call.actor(), parent)) {
      call.change(rights, directory, () -> change.apply(directory));
      call.succeeded();
      durability.syncNames(call, directory);
      return lookups.find(call, parent, directory, name);
    }
  }

  /** Serves unlink and rmdir; {@code op} says which. */
  public Outcome remove(Call call, Operation op, Node parent, String name) throws ErrnoException {
    call.describe(op, locator.pathOf(parent, name));
    try (Fd directory = locator.open(call.actor(), parent)) {
      try (HeldFile victim = openVictim(call, parent, directory, name);
          NodeTable.Claim claim = nodes.claim(parent, name)) {
        call.change(
            Rights.OWN,
            directory,
            () -> Directories.remove(directory, name, op == Operation.RMDIR));
        nodes.remove(claim, victim);
      }
      call.succeeded();
      durability.syncNames(call, directory);
    }
    return Outcome.DONE;
  }

  /**
   * Opens the file that is about to lose its name, since the kernel may go on sending requests for
   * its node. Files on NFS and other network filesystems are not opened: deleting an open file
   * there leaves a stray name such as .nfsXXXX.
   */
  private @Nullable HeldFile openVictim(Call call, Node parent, Fd directory, String name) {
    Node node = nodes.child(parent, name);
    if (node == null) {
      return null;
    }
    if (!node.isDirectory() && !volumes.isLocal(node.device())) {
      // A close that has returned to the caller may not have reached the real file yet.
      call.awaitClosesOf(node);
      return null;
    }
    try {
      Fd descriptor = locator.openAt(call.actor(), directory, name, node);
      return descriptor == null ? null : new HeldFile(node, descriptor);
    } catch (ErrnoException e) {
      return null;
    }
  }

  /**
   * The mode that a caller asks for, and the caller's umask. They stay separate because the real
   * filesystem ignores the umask in a directory that has a default ACL.
   */
  public record NewMode(int requested, int umask) {
    int masked() {
      return requested & ~umask;
    }
  }
}
