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
  private final Attempt made;
  private final Step step;

  /**
   * One name on a call's way.
   *
   * @param found null if there is no such file
   */
  record Step(Node parent, @Nullable Node found, String path) {
    boolean touches(Node node) {
      return node.equals(parent) || node.equals(found);
    }
  }

  /** A refusal that is to come. */
  record Refusal(Operation op, String path, @Nullable String to, int errno) {}

  RefusalPredictor(AccessChecks checks, Attempt made, Step step) {
    this.checks = checks;
    this.call = made.call();
    this.made = made;
    this.step = step;
  }

  /** {@code before} is the thread's lookup before this one. */
  @Nullable Refusal predict(@Nullable Step before) {
    Node found = step.found();
    if (found != null && found.isDirectory() && checks.access(call, found, Flags.X_OK) != 0) {
      Refusal blocked = blockedAt(step.path());
      if (blocked != null) {
        return blocked;
      }
    }
    return switch (made.op()) {
      case OPEN -> open(found);
      case UNLINK, RMDIR ->
          found == null
              ? null
              : ifTarget(made.op(), () -> checks.removal(call, step.parent(), found));
      case TRUNCATE ->
          found == null || !found.isRegular()
              ? null
              : ifTarget(made.op(), () -> checks.access(call, found, Flags.W_OK));
      case RENAME -> before == null ? null : rename(before);
      case LINK ->
          found != null || !checks.mayLinkTo(call, made.otherPath())
              ? null
              : ifTarget(made.op(), () -> checks.newName(call, step.parent()));
      default ->
          found != null ? null : ifTarget(made.op(), () -> checks.newName(call, step.parent()));
    };
  }

  /** For a directory that the caller may not search. Null unless the call leads through it. */
  @Nullable Refusal blockedAt(String directory) {
    return made.paths().stream().anyMatch(given -> given.path().startsWith(directory + "/"))
        ? new Refusal(made.op(), made.paths().get(0).path(), made.otherPath(), Errno.EACCES)
        : null;
  }

  private @Nullable Refusal open(@Nullable Node found) {
    int flags = made.flags();
    if (found == null) {
      return OpenFlag.O_CREAT.in(flags)
          ? ifTarget(Operation.CREATE, () -> checks.newName(call, step.parent()))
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
    // Otherwise a file is the end of the path, by whatever symlinks the caller came.
    return errno == 0 || made.paths().stream().anyMatch(this::takesForDirectory)
        ? null
        : new Refusal(Operation.OPEN, step.path(), null, errno);
  }

  private boolean takesForDirectory(GivenPath given) {
    String name = PathNames.name(step.path());
    return given.endsInSlash()
        || given.endsInDots()
        || (given.passesThrough(name)
            && (given.climbs() || !PathNames.name(given.path()).equals(name)));
  }

  /** The kernel looks the new name up right after the old one, and then checks in this order. */
  private @Nullable Refusal rename(Step old) {
    Node moved = old.found();
    Node replaced = step.found();
    if (moved == null || !comesToPermissions(old, moved, replaced)) {
      return null;
    }
    int errno = checks.removal(call, old.parent(), moved);
    if (errno == 0) {
      errno =
          replaced == null
              ? checks.newName(call, step.parent())
              : checks.removal(call, step.parent(), replaced);
    }
    boolean fits = moved.isDirectory() && (replaced == null || replaced.isDirectory());
    if (errno == 0 && fits && !old.parent().equals(step.parent())) {
      // Its entry for the parent has to change.
      errno = checks.access(call, moved, Flags.W_OK);
    }
    return errno == 0 ? null : new Refusal(Operation.RENAME, old.path(), step.path(), errno);
  }

  private boolean comesToPermissions(Step old, Node moved, @Nullable Node replaced) {
    List<GivenPath> paths = made.paths();
    return paths.size() == 2
        && made.endsAt(paths.get(0), old)
        && made.endsAt(paths.get(1), step)
        && !moved.equals(replaced)
        && (made.flags() & (replaced == null ? RenameFlag.RENAME_EXCHANGE.bit() : RENAME_NOREPLACE))
            == 0
        && (moved.isDirectory() || paths.stream().noneMatch(GivenPath::endsInSlash))
        && !old.path().startsWith(step.path() + "/")
        && !step.path().startsWith(old.path() + "/");
  }

  private @Nullable Refusal ifTarget(Operation op, IntSupplier check) {
    int errno = check.getAsInt();
    if (errno == 0 || made.paths().isEmpty()) {
      return null;
    }
    GivenPath target = made.paths().get(0);
    boolean takesSlash = op == Operation.MKDIR || op == Operation.RMDIR || op == Operation.READDIR;
    return made.endsAt(target, step) && (takesSlash || !target.endsInSlash())
        ? new Refusal(op, step.path(), made.otherPath(), errno)
        : null;
  }
}
