package whofs.fuse.refusals;

import java.util.List;
import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.event.RenameFlag;
import whofs.fuse.nodes.Node;
import whofs.fuse.request.Call;
import whofs.linux.Errno;
import whofs.linux.Flags;
import whofs.process.PathCall.GivenPath;
import whofs.text.PathNames;

/** Decides whether the kernel will refuse the call that one lookup is a part of. */
final class RefusalPredictor {
  private static final int RENAME_NOREPLACE = 1;

  private final AccessChecks checks;
  private final Call call;
  private final PendingCall pathCall;
  private final Lookup lookup;

  /**
   * The lookup of one component of a path.
   *
   * @param found null if there is no such file
   */
  record Lookup(Node parent, @Nullable Node found, String path) {
    boolean touches(Node node) {
      return node.equals(parent) || node.equals(found);
    }
  }

  /** A refusal that is to come. */
  record Refusal(Operation op, String path, @Nullable String to, int errno) {}

  RefusalPredictor(AccessChecks checks, PendingCall pathCall, Lookup lookup) {
    this.checks = checks;
    this.call = pathCall.call();
    this.pathCall = pathCall;
    this.lookup = lookup;
  }

  /** {@code before} is the thread's lookup before this one. */
  @Nullable Refusal predict(@Nullable Lookup before) {
    Node found = lookup.found();
    if (found != null && found.isDirectory() && checks.access(call, found, Flags.X_OK) != 0) {
      Refusal blocked = blockedAt(lookup.path());
      if (blocked != null) {
        return blocked;
      }
    }
    return switch (pathCall.op()) {
      case OPEN -> open(found);
      case UNLINK, RMDIR ->
          found == null
              ? null
              : ifTarget(pathCall.op(), () -> checks.removal(call, lookup.parent(), found));
      case TRUNCATE ->
          found == null || !found.isRegular()
              ? null
              : ifTarget(pathCall.op(), () -> checks.access(call, found, Flags.W_OK));
      case RENAME -> before == null ? null : rename(before);
      case LINK ->
          found != null || !checks.mayLinkTo(call, pathCall.otherPath())
              ? null
              : ifTarget(pathCall.op(), () -> checks.newName(call, lookup.parent()));
      default ->
          found != null
              ? null
              : ifTarget(pathCall.op(), () -> checks.newName(call, lookup.parent()));
    };
  }

  /** For a directory that the caller may not search. Null unless the call leads through it. */
  @Nullable Refusal blockedAt(String directory) {
    return pathCall.paths().stream().anyMatch(given -> given.path().startsWith(directory + "/"))
        ? new Refusal(
            pathCall.op(), pathCall.paths().get(0).path(), pathCall.otherPath(), Errno.EACCES)
        : null;
  }

  private @Nullable Refusal open(@Nullable Node found) {
    int flags = pathCall.flags();
    if (found == null) {
      return OpenFlag.O_CREAT.in(flags)
          ? ifTarget(Operation.CREATE, () -> checks.newName(call, lookup.parent()))
          : null;
    }
    boolean writes = OpenFlag.allowWriting(flags) || OpenFlag.O_TRUNC.in(flags);
    if (found.isDirectory()) {
      boolean lists = !writes && !OpenFlag.O_CREAT.in(flags) && !OpenFlag.O_EXEC.in(flags);
      return lists
          ? ifTarget(Operation.READDIR, () -> checks.access(call, found, Flags.R_OK))
          : null;
    }
    if (found.isSymlink()
        || (flags & Flags.O_DIRECTORY) != 0
        || (OpenFlag.O_CREAT.in(flags) && OpenFlag.O_EXCL.in(flags))) {
      return null;
    }
    int mask =
        OpenFlag.O_EXEC.in(flags)
            ? Flags.X_OK
            : (writes ? Flags.W_OK : 0)
                | ((flags & Flags.O_ACCMODE) == Flags.O_WRONLY ? 0 : Flags.R_OK);
    int errno = checks.access(call, found, mask);
    // Unless the path goes on below this file, the file is the target, by whatever symlinks the
    // caller came.
    return errno == 0 || pathCall.paths().stream().anyMatch(this::takesForDirectory)
        ? null
        : new Refusal(Operation.OPEN, lookup.path(), null, errno);
  }

  private boolean takesForDirectory(GivenPath given) {
    String name = PathNames.name(lookup.path());
    return given.endsInSlash()
        || given.endsInDots()
        || (given.passesThrough(name)
            && (given.hasDotDot() || !PathNames.name(given.path()).equals(name)));
  }

  /** The kernel looks the new name up right after the old one, and then checks in this order. */
  private @Nullable Refusal rename(Lookup old) {
    Node moved = old.found();
    Node replaced = lookup.found();
    if (moved == null || !reachesPermissionChecks(old, moved, replaced)) {
      return null;
    }
    int errno = checks.removal(call, old.parent(), moved);
    if (errno == 0) {
      errno =
          replaced == null
              ? checks.newName(call, lookup.parent())
              : checks.removal(call, lookup.parent(), replaced);
    }
    boolean fits = moved.isDirectory() && (replaced == null || replaced.isDirectory());
    if (errno == 0 && fits && !old.parent().equals(lookup.parent())) {
      // Moving a directory rewrites its ".." entry, which takes write permission on it.
      errno = checks.access(call, moved, Flags.W_OK);
    }
    return errno == 0 ? null : new Refusal(Operation.RENAME, old.path(), lookup.path(), errno);
  }

  private boolean reachesPermissionChecks(Lookup old, Node moved, @Nullable Node replaced) {
    List<GivenPath> paths = pathCall.paths();
    return paths.size() == 2
        && pathCall.endsAt(paths.get(0), old)
        && pathCall.endsAt(paths.get(1), lookup)
        && !moved.equals(replaced)
        && (pathCall.flags()
                & (replaced == null ? RenameFlag.RENAME_EXCHANGE.bit() : RENAME_NOREPLACE))
            == 0
        && (moved.isDirectory() || paths.stream().noneMatch(GivenPath::endsInSlash))
        && !old.path().startsWith(lookup.path() + "/")
        && !lookup.path().startsWith(old.path() + "/");
  }

  private @Nullable Refusal ifTarget(Operation op, IntSupplier check) {
    int errno = check.getAsInt();
    if (errno == 0 || pathCall.paths().isEmpty()) {
      return null;
    }
    GivenPath target = pathCall.paths().get(0);
    boolean takesSlash = op == Operation.MKDIR || op == Operation.RMDIR || op == Operation.READDIR;
    return pathCall.endsAt(target, lookup) && (takesSlash || !target.endsInSlash())
        ? new Refusal(op, lookup.path(), pathCall.otherPath(), errno)
        : null;
  }
}
