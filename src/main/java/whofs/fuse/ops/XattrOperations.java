package whofs.fuse.ops;

import whofs.backing.Impersonator.Rights;
import whofs.backing.Volumes;
import whofs.event.Operation;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.Node;
import whofs.fuse.nodes.SentAttributes;
import whofs.fuse.request.Buffer;
import whofs.fuse.request.Call;
import whofs.fuse.request.Outcome;
import whofs.linux.Attributes;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;

/** Extended attributes, which also carry ACLs and file capabilities. */
public final class XattrOperations {
  private static final String ACL_PREFIX = "system.posix_acl_";
  private static final String FILE_CAPABILITIES = "security.capability";

  private final Locator locator;

  private final Volumes volumes;

  XattrOperations(Volumes volumes, Locator locator) {
    this.volumes = volumes;
    this.locator = locator;
  }

  public Outcome get(Call call, Node node, String attribute, Buffer value) throws ErrnoException {
    // The kernel reads ACLs and file capabilities for its own permission checks, so those reads are
    // not logged.
    boolean forKernel = attribute.startsWith(ACL_PREFIX) || attribute.equals(FILE_CAPABILITIES);
    if (!forKernel) {
      call.describe(Operation.GETXATTR, locator, node).attribute(attribute);
    }
    boolean isAcl = attribute.equals(ACL_PREFIX + "access");
    if (isAcl && node.isKnownToLackAcl()) {
      throw new ErrnoException(Errno.ENODATA);
    }
    SentAttributes before = node.access();
    boolean canRemember =
        isAcl && before != null && before.isSettled() && volumes.isLocal(node.device());
    // A caller without CAP_SYS_ADMIN gets ENODATA for trusted.*, and no refusal that would be tried
    // again.
    Rights own = attribute.startsWith("trusted.") ? Rights.OWN_AS_CHECKED : Rights.OWN;
    Rights rights = forKernel ? Rights.READ_SEARCH : own;
    try (Fd file = locator.open(call.actor(), node)) {
      return new Outcome.Count(
          call.actor()
              .query(
                  rights,
                  () -> Attributes.getExtended(file, attribute, value.address(), value.size())));
    } catch (ErrnoException e) {
      if (canRemember && e.is(Errno.ENODATA)) {
        node.recordNoAcl(before);
      }
      // On a filesystem without ACLs, any other answer would fail every permission check.
      throw forKernel && e.is(Errno.EOPNOTSUPP) ? new ErrnoException(Errno.ENODATA) : e;
    }
  }

  public Outcome list(Call call, Node node, Buffer list) throws ErrnoException {
    call.describe(Operation.LISTXATTR, locator, node);
    // A capability decides whether trusted.* names are shown.
    Rights rights = Rights.OWN_WITH_GROUPS;
    try (Fd file = locator.open(call.actor(), node)) {
      return new Outcome.Count(
          call.actor()
              .query(rights, () -> Attributes.listExtended(file, list.address(), list.size())));
    }
  }

  public Outcome set(Call call, Node node, String attribute, Buffer value, int flags)
      throws ErrnoException {
    call.describe(Operation.SETXATTR, locator, node).attribute(attribute);
    node.recordNoAcl(null);
    try (Fd file = locator.open(call.actor(), node)) {
      // The kernel leaves it to the filesystem whether a new ACL clears the set-gid bit.
      call.change(
          attribute.startsWith(ACL_PREFIX) ? Rights.OWN_WITH_GROUPS : Rights.OWN_AS_CHECKED,
          file,
          () -> Attributes.setExtended(file, attribute, value.address(), value.size(), flags));
    }
    return Outcome.DONE;
  }

  public Outcome remove(Call call, Node node, String attribute) throws ErrnoException {
    call.describe(Operation.REMOVEXATTR, locator, node).attribute(attribute);
    Rights rights = attribute.equals(FILE_CAPABILITIES) ? Rights.DROP_PRIVILEGES : Rights.OWN;
    try (Fd file = locator.open(call.actor(), node)) {
      call.change(rights, file, () -> Attributes.removeExtended(file, attribute));
    }
    return Outcome.DONE;
  }
}
