package whofs.fuse;

import whofs.backing.Impersonator.Rights;
import whofs.event.Operation;
import whofs.linux.Attributes;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Memory;

/** Extended attributes, which also carry ACLs and file capabilities. */
final class XattrOperations {
  private static final String ACL_PREFIX = "system.posix_acl_";
  private static final String FILE_CAPABILITIES = "security.capability";

  private final Resolver resolver;

  XattrOperations(Resolver resolver) {
    this.resolver = resolver;
  }

  void register(CallbackTable table) {
    table.setCounting(
        Callback.GETXATTR,
        (request, in) -> get(request, in.stringAt(0), in.at(1), in.at(2), in.at(3)));
    table.setCounting(
        Callback.LISTXATTR, (request, in) -> list(request, in.stringAt(0), in.at(1), in.at(2)));
    table.set(
        Callback.SETXATTR,
        (request, in) -> set(request, in.stringAt(0), in.at(1), in.at(2), in.at(3), in.intAt(4)));
    table.set(Callback.REMOVEXATTR, (request, in) -> remove(request, in.stringAt(0), in.at(1)));
  }

  private long get(Request request, String path, long name, long value, long size)
      throws ErrnoException {
    String attribute = Memory.getString(name);
    // The kernel reads these for its own checks, in the name of whoever it is checking.
    boolean kernels = attribute.startsWith(ACL_PREFIX) || attribute.equals(FILE_CAPABILITIES);
    if (!kernels) {
      request.describe(Operation.GETXATTR, resolver.shownPath(request, path)).attribute(attribute);
    }
    try (Fd file = resolver.target(request, path)) {
      return request.query(
          kernels ? Rights.LOOK : Rights.OWN,
          () -> Attributes.getExtended(file, name, value, size));
    } catch (ErrnoException e) {
      // On a filesystem without ACLs, any other answer would fail every permission check.
      throw kernels && e.is(Errno.EOPNOTSUPP) ? new ErrnoException(Errno.ENODATA) : e;
    }
  }

  private long list(Request request, String path, long list, long size) throws ErrnoException {
    request.describe(Operation.LISTXATTR, resolver.shownPath(request, path));
    try (Fd file = resolver.target(request, path)) {
      // Root without capabilities is not shown trusted.* names, and is not refused either.
      Rights rights = request.requester.uid() == 0 ? Rights.OWN_WITH_GROUPS : Rights.OWN;
      return request.query(rights, () -> Attributes.listExtended(file, list, size));
    }
  }

  private void set(Request request, String path, long name, long value, long size, int flags)
      throws ErrnoException {
    request
        .describe(Operation.SETXATTR, resolver.shownPath(request, path))
        .attribute(Memory.getString(name));
    try (Fd file = resolver.target(request, path)) {
      request.change(
          Rights.OWN_WITH_GROUPS, () -> Attributes.setExtended(file, name, value, size, flags));
    }
  }

  private void remove(Request request, String path, long name) throws ErrnoException {
    String attribute = Memory.getString(name);
    request.describe(Operation.REMOVEXATTR, resolver.shownPath(request, path)).attribute(attribute);
    Rights rights = attribute.equals(FILE_CAPABILITIES) ? Rights.DROP_PRIVILEGES : Rights.OWN;
    try (Fd file = resolver.target(request, path)) {
      request.change(rights, () -> Attributes.removeExtended(file, name));
    }
  }
}
